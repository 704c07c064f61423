package cmd

import (
	"context"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/xtplan/xtplan/internal/sys/atomicfile"
)

// shutdownTimeout is how long a command may take to stop after a signal. It is longer than
// the tear-down of a lab. A command that takes longer is stuck, for example on a full pipe.
const shutdownTimeout = 10 * time.Second

// duplicateSignalWindow is how long further signals count as copies of the first. timeout(1)
// and sudo forward a signal both to their child and to its process group.
const duplicateSignalWindow = 200 * time.Millisecond

// signalContext returns a context that is cancelled by SIGINT, SIGTERM or SIGHUP. A second
// signal ends the process at once.
func signalContext() context.Context {
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM)
	if !signal.Ignored(syscall.SIGHUP) { // nohup ignores it
		signal.Notify(signals, syscall.SIGHUP)
	}
	ctx, cancel := context.WithCancel(context.Background())
	go func() {
		<-signals
		cancel()
		time.Sleep(duplicateSignalWindow)
		if len(signals) > 0 {
			<-signals
		}
		select {
		case <-signals:
		case <-time.After(shutdownTimeout):
		}
		atomicfile.AbortAll()
		os.Exit(statusInterrupted) // print nothing: a write to standard error may be what is blocked
	}()
	return ctx
}
