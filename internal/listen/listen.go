// Package listen reads the addresses that Kappa listens on, which are loopback unless they say otherwise.
package listen

import (
	"cmp"
	"net"
	"strconv"

	"kappa/internal/fault"
)

// Address is a host and a port, for which 0 takes a free one.
type Address struct {
	Host string
	Port int
}

// Parse reads HOST:PORT, :PORT or PORT. Errors name the flag.
func Parse(flag, text string) (Address, error) {
	host, port, err := net.SplitHostPort(text)
	if err != nil {
		port = text
	}
	number, err := strconv.ParseUint(port, 10, 16)
	if err != nil {
		return Address{}, fault.Input("%s: %q is no address; give HOST:PORT, such as 127.0.0.1:8420", flag, text)
	}
	return Address{cmp.Or(host, "127.0.0.1"), int(number)}, nil
}

// IsLoopback reports whether only this machine can connect.
func (a Address) IsLoopback() bool { return a.Host == "localhost" || net.ParseIP(a.Host).IsLoopback() }

func (a Address) String() string { return net.JoinHostPort(a.Host, strconv.Itoa(a.Port)) }
