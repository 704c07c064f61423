package cmd

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/xtplan/xtplan/internal/atomicfile"
)

// emit writes a result to the file at path, whole or not at all, or to standard
// output if path is "-". Errors in writing are caught here, so fill may ignore them.
func emit(c *cobra.Command, path string, fill func(io.Writer) error) error {
	if path != "-" {
		return atomicfile.Write(path, fill)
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
