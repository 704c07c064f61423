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

// emit writes a result to the file at path, whole or not at all, or to standard
// output if path is "-". Errors in writing are caught here, so fill may ignore them.
func emit(c *cobra.Command, path string, fill func(io.Writer) error) error {
	if path != "-" {
		return emitFile(c, path, fill)
	}
	var whole bytes.Buffer
	if err := fill(&whole); err != nil {
		return err
	}
	if _, err := whole.WriteTo(c.OutOrStdout()); err != nil {
		return fmt.Errorf("write standard output: %w", err)
	}
	return nil
}

// emitFile spares what the verb was given to read, and after Ctrl-C the old file.
func emitFile(c *cobra.Command, path string, fill func(io.Writer) error) error {
	if slices.ContainsFunc(c.Flags().Args(), func(arg string) bool { return sameFile(arg, path) }) {
		return fmt.Errorf("writing %s would overwrite the input; name another file", path)
	}
	return atomicfile.Write(path, func(w io.Writer) error { return cmp.Or(fill(w), c.Context().Err()) })
}

// watchedOutput is standard output that remembers a failed write, as cobra's
// help and a plain Fprint do not.
type watchedOutput struct{ failed error }

// watchOutput leaves a terminal as it is, so that verbs can tell it for one.
func watchOutput(root *cobra.Command) *watchedOutput {
	out := &watchedOutput{}
	if !term.IsTerminal(int(os.Stdout.Fd())) {
		root.SetOut(out)
	}
	return out
}

func (w *watchedOutput) Write(data []byte) (int, error) {
	n, err := os.Stdout.Write(data)
	if failed, ok := errors.AsType[*fs.PathError](err); ok {
		err = failed.Err
	}
	// A closed pipe ends the process, unless the verb takes it as its cue to stop.
	if err != nil && !errors.Is(err, syscall.EPIPE) {
		w.failed = err
	}
	return n, err
}

// explain gives the verb's error, or the write that it overlooked or passed on bare.
func (w *watchedOutput) explain(err error) error {
	if w.failed != nil && (err == nil || errors.Is(err, errSaid) || err.Error() == w.failed.Error()) {
		return fmt.Errorf("write standard output: %w", w.failed)
	}
	return err
}

// emitJSON makes v the one document on standard output.
func emitJSON(c *cobra.Command, v any) error {
	return emit(c, "-", func(w io.Writer) error { return writeJSON(w, v) })
}

func writeJSON(w io.Writer, v any) error {
	enc := json.NewEncoder(w)
	enc.SetIndent("", "  ")
	enc.SetEscapeHTML(false)
	return enc.Encode(v)
}

// note tells the user something that is not the result.
func note(c *cobra.Command, format string, args ...any) {
	fmt.Fprintf(c.ErrOrStderr(), format+"\n", args...)
}
