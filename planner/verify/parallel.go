package verify

import (
	"context"
	"runtime"
	"sync/atomic"
)

// A proof is one check that can run in parallel with others: it only reads the model, and records failures.
type proof func(v *verifier)

// runProofs runs the proofs on all processors. It collects their failures in the order
// of the list, so that the result does not depend on which proof ends first.
func (v *verifier) runProofs(ctx context.Context, proofs []proof, progress func(done, total int)) error {
	results := make([]Result, len(proofs))
	done := make(chan struct{}, len(proofs))
	var taken atomic.Int64
	for range runtime.GOMAXPROCS(0) {
		go func() {
			for i := taken.Add(1) - 1; i < int64(len(proofs)) && ctx.Err() == nil; i = taken.Add(1) - 1 {
				own := verifier{model: v.model, failuresByCheck: map[Check]int{}}
				proofs[i](&own)
				results[i] = own.Result
				done <- struct{}{}
			}
		}()
	}
	for i := range proofs {
		select {
		case <-done:
			progress(i+1, len(proofs))
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	for _, r := range results {
		for _, f := range r.Failures {
			v.add(f)
		}
		v.Omitted += r.Omitted
	}
	return nil
}
