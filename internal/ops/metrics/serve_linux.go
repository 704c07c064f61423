package metrics

import (
	"context"
	"errors"
	"net"
	"net/http"
	"sync"
	"time"

	"golang.org/x/net/netutil"
)

// Serve answers at /metrics with a fresh page, one at a time, until ctx ends.
func Serve(ctx context.Context, l net.Listener, page func() ([]byte, error)) error {
	const mostClients, patience = 32, 10 * time.Second
	var turn sync.Mutex
	mux := http.NewServeMux()
	mux.Handle("GET /{$}", http.RedirectHandler("/metrics", http.StatusFound))
	mux.HandleFunc("GET /metrics", func(w http.ResponseWriter, _ *http.Request) {
		turn.Lock()
		text, err := page()
		turn.Unlock()
		if err != nil {
			http.Error(w, err.Error(), http.StatusInternalServerError)
			return
		}
		w.Header().Set("Content-Type", "text/plain; version=0.0.4; charset=utf-8")
		_, _ = w.Write(text) // a scraper that has gone needs no answer
	})
	server := &http.Server{Handler: mux, ReadTimeout: patience, WriteTimeout: patience, MaxHeaderBytes: 16 << 10}
	defer context.AfterFunc(ctx, func() { _ = server.Close() })()
	if err := server.Serve(netutil.LimitListener(l, mostClients)); !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	return nil
}
