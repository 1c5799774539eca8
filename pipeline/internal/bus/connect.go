package bus

import (
	"context"
	"errors"
	"fmt"
	"os"
	"regexp"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"kappa/internal/fault"
)

// patience is how long a server may be away before its sessions fail.
var patience = 15 * time.Second

var credentials = regexp.MustCompile(`[^/,]*@`)

// Connect joins an outside server, where the streams are kept on disk.
func Connect(ctx context.Context, url string) (*Bus, error) {
	b := &Bus{name: "the NATS server at " + credentials.ReplaceAllString(url, "")}
	var err error
	b.conn, err = nats.Connect(url, nats.Name("kappa"), nats.Timeout(requestTimeout),
		nats.MaxReconnects(-1), nats.ReconnectWait(250*time.Millisecond), nats.FlusherTimeout(requestTimeout),
		nats.ErrorHandler(func(*nats.Conn, *nats.Subscription, error) {})) // requests fail with the cause
	if err != nil {
		return nil, fmt.Errorf("cannot reach %s: %s; check --nats, and that the server is running", b.name, credentials.ReplaceAllString(err.Error(), ""))
	}
	if err := b.createStreams(ctx, jetstream.FileStorage); err != nil {
		b.Close()
		return nil, err
	}
	return b, nil
}

// Embed starts a server inside this process. It opens no port, and keeps its
// few messages in memory.
func Embed(ctx context.Context) (*Bus, error) {
	dir, err := os.MkdirTemp("", "kappa-bus-")
	if err != nil {
		return nil, fmt.Errorf("cannot create a temporary folder in %s: %w; set TMPDIR (TMP on Windows) to a writable one", os.TempDir(), fault.Cause(err))
	}
	b := &Bus{name: "the embedded NATS server", shutdown: func() { _ = os.RemoveAll(dir) }}
	if err := b.startServer(ctx, dir); err != nil {
		b.Close()
		return nil, fmt.Errorf("cannot start %s: %w", b.name, err)
	}
	return b, nil
}

func (b *Bus) startServer(ctx context.Context, dir string) error {
	embedded, err := server.NewServer(&server.Options{
		DontListen: true, JetStream: true, StoreDir: dir, NoSigs: true, NoLog: true,
		// A laptop that sleeps, or a job that is suspended, must not lose its own bus.
		WriteDeadline: 24 * time.Hour, PingInterval: 24 * time.Hour,
	})
	if err != nil {
		return err
	}
	removeDir := b.shutdown
	b.shutdown = func() {
		embedded.Shutdown()
		embedded.WaitForShutdown()
		removeDir()
	}
	embedded.Start()
	if !embedded.ReadyForConnections(time.Minute) {
		return errors.New("it did not become ready")
	}
	if b.conn, err = nats.Connect("", nats.InProcessServer(embedded), nats.Timeout(time.Minute)); err != nil {
		return err
	}
	return b.createStreams(ctx, jetstream.MemoryStorage)
}

// errAgain asks retry to go on: the server answered, but has no room or no message yet.
var errAgain = errors.New("not yet")

// retry repeats a request while the server says "not yet", which may be for
// ever, or while it is silent, which may last for about `patience`. The request
// must be safe to repeat.
func (b *Bus) retry(ctx context.Context, request func(context.Context) error) error {
	var silence time.Duration
	for pause := time.Millisecond; ; pause = min(2*pause, 100*time.Millisecond) {
		began := time.Now()
		attempt, cancel := context.WithTimeout(ctx, requestTimeout)
		err := request(attempt)
		cancel()
		_, answered := errors.AsType[*jetstream.APIError](err)
		switch {
		case err == nil:
			return nil
		case ctx.Err() != nil:
			return context.Cause(ctx)
		case errors.Is(err, errAgain):
			silence = 0
		case answered:
			return fmt.Errorf("%s refused a request: %w", b.name, err)
		default:
			// Time spent suspended is not the server's silence.
			if silence += min(time.Since(began), requestTimeout) + pause; silence > patience || b.conn.IsClosed() {
				b.conn.Close() // so that no other request waits as long again
				return fmt.Errorf("lost %s: %w; restart it and run the session again", b.name, err)
			}
		}
		select {
		case <-time.After(pause):
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
}
