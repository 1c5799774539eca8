package intan

import (
	"context"
	"fmt"
	"net"
	"strings"
	"time"

	"kappa/internal/prose"
	"kappa/source/internal/rig"
)

// releaseTime is how long RHX is given to notice that Kappa has closed a data connection.
const releaseTime = time.Second

// dataPorts has the names of the two outputs, as they stand in RHX's commands.
var dataPorts = []string{"waveform", "spike"}

// portStatus returns "connected", "pending" or "disconnected", or "" if RHX does not say. From version 3.5 on that
// is a parameter which can be set.
func (c commands) portStatus(port string) (status string, settable bool, err error) {
	for i, parameter := range []string{"datasocket.status", "dataoutputconnectionstatus"} {
		reply, err := c.ask("get tcp"+port+parameter, "")
		if err != nil {
			return "", false, err
		}
		if words := strings.Fields(strings.ToLower(reply)); len(words) > 1 && words[0] == "return:" {
			return words[len(words)-1], i == 0, nil
		}
	}
	return "", false, nil
}

// busyPort names a data port that has a client, or is "".
func (c commands) busyPort() (string, error) {
	for _, port := range dataPorts {
		if status, _, err := c.portStatus(port); status == "connected" || err != nil {
			return port, err
		}
	}
	return "", nil
}

// awaitFreePorts waits for another client to leave, since opening a port would cut it off without a word.
// Once Kappa has had the ports, the client may be its own broken connection, and is waited for only briefly.
func (c *client) awaitFreePorts(ctx context.Context, commands commands) error {
	began := time.Now()
	for told := false; ; {
		port, err := commands.busyPort()
		switch {
		case port == "" || err != nil:
			return err
		case c.hadPorts && time.Since(began) > releaseTime:
			c.feed.Warn("RHX still has a client on its %s port. Kappa takes that for its own broken connection, "+
				"and opens the port anew; if it was another program, that is now cut off.", port)
			return nil
		case !c.hadPorts && !told:
			told = true
			c.feed.Warn("Another program is connected to the %s port of RHX, so Kappa waits and is not recording. "+
				"Close that program, or press Disconnect under Network > Remote TCP Control > Data Output.", port)
		}
		if err := rig.Pause(ctx); err != nil {
			return err
		}
	}
}

// openPorts has RHX listen on its data ports, and returns its complaints.
func (c commands) openPorts() (complaints string, err error) {
	for _, port := range dataPorts {
		status, settable, err := c.portStatus(port)
		if err != nil {
			return "", err
		}
		if status == "pending" {
			continue
		}
		command := "execute connecttcp" + port + "dataoutput"
		if settable {
			command = "set tcp" + port + "datasocket.status Pending"
		}
		complaint, err := c.do(command)
		if err != nil {
			return "", err
		}
		if complaint != "" {
			complaints += fmt.Sprintf(" To %q, RHX answers %.200q.", command, strings.TrimSpace(complaint))
		}
	}
	return complaints, nil
}

// closedPort is the error for a data port that takes no connection.
type closedPort struct{ name, address string }

func (p closedPort) Error() string {
	return fmt.Sprintf("the %s port %s did not open", p.name, p.address)
}

// dialPort gives up after replyTime. The connection lasts as long as ctx.
func (c *client) dialPort(ctx context.Context, name, address string) (net.Conn, error) {
	conn, err := rig.DialWithin(ctx, c.feed, address, replyTime)
	if err != nil && ctx.Err() == nil {
		return nil, closedPort{name, address}
	}
	c.hadPorts = c.hadPorts || err == nil
	return conn, err
}

// remedy says what to set in RHX, whose data ports listen on loopback until they are told otherwise.
func (p closedPort) remedy() string {
	host, _, _ := net.SplitHostPort(p.address)
	return fmt.Sprintf("If RHX is on another computer, open Network > Remote TCP Control > Data Output there, and "+
		"change the Host of both outputs from 127.0.0.1 to that computer's address (%s from here). "+
		"Their ports must be those of ?waveforms= and ?spikes=.", prose.Quote(host))
}
