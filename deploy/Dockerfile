# From the root of the repository: docker build -f deploy/Dockerfile -t kappa .
FROM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
RUN CGO_ENABLED=0 go build -trimpath -o /root/image/bin/ ./cmd/... && mkdir -m 1777 /root/image/tmp /root/image/results

FROM scratch
COPY --from=build --chown=65532:65532 /root/image/ /
USER 65532:65532
ENV PATH=/bin
CMD ["kappa", "--help"]
