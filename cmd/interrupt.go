package cmd

import (
	"context"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/xtplan/xtplan/internal/sys/atomicfile"
)

// windDown outlasts the tear-down of a lab. A verb that takes longer is stuck, as
// on a pipe that nobody reads.
const windDown = 10 * time.Second

// echoes is how long signals count as one: timeout and sudo pass a signal on both
// to their child and to its group.
const echoes = 200 * time.Millisecond

// interruptible ends at Ctrl-C, SIGTERM or the loss of the terminal. A second
// signal ends the process at once.
func interruptible() context.Context {
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM)
	if !signal.Ignored(syscall.SIGHUP) { // as under nohup
		signal.Notify(signals, syscall.SIGHUP)
	}
	ctx, cancel := context.WithCancel(context.Background())
	go func() {
		<-signals
		cancel()
		time.Sleep(echoes)
		if len(signals) > 0 {
			<-signals
		}
		select {
		case <-signals:
		case <-time.After(windDown):
		}
		atomicfile.Abandon()
		os.Exit(statusInterrupted) // without a word: standard error may be what is stuck
	}()
	return ctx
}
