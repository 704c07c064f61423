// Votes measures how much longer a voted change takes than an unvoted one. As root
// on Linux it runs on XDP as well as in virtual time. All traffic stays inside
// namespaces that it creates.
package main

import (
	"context"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"slices"
	"text/tabwriter"
	"time"

	"github.com/xtplan/xtplan/internal/fabric/lab"
)

type bench struct {
	ctx            context.Context
	xtplan, folder string
	rounds         int
	period         time.Duration // of the managers
}

func main() {
	b := &bench{}
	flag.StringVar(&b.xtplan, "xtplan", "bin/xtplan", "the built `binary`")
	flag.IntVar(&b.rounds, "rounds", 5, "requests of each kind, for each contender")
	flag.DurationVar(&b.period, "period", 25*time.Millisecond, "the managers' period")
	flag.Parse()
	var stop func()
	b.ctx, stop = signal.NotifyContext(context.Background(), os.Interrupt)
	err := b.run(os.Stdout)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "votes:", err)
		os.Exit(1)
	}
}

func (b *bench) run(out io.Writer) (err error) {
	if b.rounds < 1 || b.period <= 0 {
		return fmt.Errorf("it needs at least one round and a period above 0, not %d and %v", b.rounds, b.period)
	}
	if b.folder, err = os.MkdirTemp("", "votes"); err != nil {
		return err
	}
	defer os.RemoveAll(b.folder) //nolint:errcheck // only scratch files
	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(w, "WHERE\tREQUEST\tMANAGERS\tMEDIAN\tRANGE\tOVER ONE MANAGER\tOVER A REPLACE")
	if err := b.compare(w, "virtual time", []string{"sim"}, 0); err != nil {
		return err
	}
	if err := lab.Available(); err != nil {
		fmt.Fprintln(os.Stderr, "Only in virtual time:", err)
		return w.Flush()
	}
	direct, err := b.timeReplace()
	if err != nil {
		return err
	}
	fmt.Fprintf(w, "XDP\ta direct Replace\tnone\t%s\t\t\n", spread(direct))
	labArgs := []string{"lab", "run", "--mode", "xdp", "--send-delay", sendDelay}
	if err := b.compare(w, "XDP", labArgs, median(direct)); err != nil {
		return err
	}
	fmt.Fprintln(w, "\nMidir's voted system calls take 6.7 to 9.6 times as long as those of its "+
		"singleton kernel (section 9).")
	return w.Flush()
}

// compare prints a row for each request and contender. direct is the time of an unvoted Replace, or 0 if unknown.
func (b *bench) compare(w io.Writer, where string, fabric []string, direct time.Duration) error {
	took := make([]map[string][]time.Duration, len(contenders))
	for i, c := range contenders {
		var err error
		if took[i], err = b.timeRequests(c, fabric); err != nil {
			return fmt.Errorf("%s, %s: %w", where, c.name, err)
		}
	}
	for _, verb := range []string{"quarantine", "install"} {
		for i, c := range contenders {
			duration := float64(median(took[i][verb]))
			overDirect := ""
			if direct > 0 {
				overDirect = fmt.Sprintf("%.1f", duration/float64(direct))
			}
			fmt.Fprintf(w, "%s\t%s\t%s\t%s\t%.2f\t%s\n",
				where, verb, c.name, spread(took[i][verb]), duration/float64(median(took[0][verb])), overDirect)
		}
	}
	return nil
}

func median(times []time.Duration) time.Duration {
	return slices.Sorted(slices.Values(times))[len(times)/2]
}

func spread(times []time.Duration) string {
	ms := func(d time.Duration) float64 { return d.Seconds() * 1e3 }
	return fmt.Sprintf("%.1f ms\t%.1f to %.1f", ms(median(times)), ms(slices.Min(times)), ms(slices.Max(times)))
}
