package cmd

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"
	"syscall"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/xtplan/xtplan/internal/sys/atomicfile"
)

// emit writes a command's result to standard output if path is "-", and otherwise
// atomically to the file at path. It reports write errors itself, so fill may ignore them.
func emit(c *cobra.Command, path string, fill func(io.Writer) error) error {
	if path != "-" {
		return emitFile(c, path, fill)
	}
	var buffer bytes.Buffer
	if err := fill(&buffer); err != nil {
		return err
	}
	if _, err := buffer.WriteTo(c.OutOrStdout()); err != nil {
		return fmt.Errorf("write standard output: %w", err)
	}
	return nil
}

// emitFile writes a file atomically. It refuses to overwrite one of the command's
// arguments, and keeps the old file if the command was interrupted.
func emitFile(c *cobra.Command, path string, fill func(io.Writer) error) error {
	if slices.ContainsFunc(c.Flags().Args(), func(arg string) bool { return sameFile(arg, path) }) {
		return fmt.Errorf("writing %s would overwrite the input; name another file", path)
	}
	return atomicfile.Write(path, func(w io.Writer) error { return cmp.Or(fill(w), c.Context().Err()) })
}

// sameFile reports whether a and b are the same existing regular file.
func sameFile(a, b string) bool {
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	return errA == nil && errB == nil && infoA.Mode().IsRegular() && os.SameFile(infoA, infoB)
}

// errorTrackingStdout writes to standard output and remembers a failed write, because
// cobra's help and most calls of fmt.Fprint ignore write errors.
type errorTrackingStdout struct{ writeErr error }

// trackStdoutErrors sends root's output through an errorTrackingStdout. It does not wrap
// a terminal, so that commands can still detect one.
func trackStdoutErrors(root *cobra.Command) *errorTrackingStdout {
	out := &errorTrackingStdout{}
	if !term.IsTerminal(int(os.Stdout.Fd())) {
		root.SetOut(out)
	}
	return out
}

func (w *errorTrackingStdout) Write(data []byte) (int, error) {
	n, err := os.Stdout.Write(data)
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	// EPIPE is not a failure: SIGPIPE ends the process, unless the command ignores it and stops normally.
	if err != nil && !errors.Is(err, syscall.EPIPE) {
		w.writeErr = err
	}
	return n, err
}

// finalError returns the error to exit with. That is the command's error, unless the
// command missed a failed write or returned it without context.
func (w *errorTrackingStdout) finalError(err error) error {
	if w.writeErr != nil && (err == nil || errors.Is(err, errAlreadyReported) || err.Error() == w.writeErr.Error()) {
		return fmt.Errorf("write standard output: %w", w.writeErr)
	}
	return err
}

// emitJSON writes v to standard output as one JSON document.
func emitJSON(c *cobra.Command, v any) error {
	return emit(c, "-", func(w io.Writer) error { return writeJSON(w, v) })
}

func writeJSON(w io.Writer, v any) error {
	enc := json.NewEncoder(w)
	enc.SetIndent("", "  ")
	enc.SetEscapeHTML(false)
	return enc.Encode(v)
}

// note prints a line on standard error. It is for everything that is not the command's result.
func note(c *cobra.Command, format string, args ...any) {
	fmt.Fprintf(c.ErrOrStderr(), format+"\n", args...)
}

// warnFunc returns a function that prints a message as a warning.
func warnFunc(c *cobra.Command) func(message string) {
	return func(message string) { note(c, "warning: %s", message) }
}
