package cmd

import (
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"
)

// htmlFlag is the path given with --html, or "" if the flag is not set.
type htmlFlag string

func (f *htmlFlag) add(c *cobra.Command) {
	c.Flags().StringVar((*string)(f), "html", "", "also write an HTML page with diagrams and tables to `FILE`")
}

// check validates the path, and refuses it if it is one of the other files that the command reads or writes.
func (f htmlFlag) check(c *cobra.Command, others ...string) error {
	path := string(f)
	if c.Flags().Changed("html") && (path == "" || strings.HasPrefix(path, "-")) {
		return fmt.Errorf("--html takes the name of a file, such as %s.html, not %q", c.Name(), path)
	}
	for _, other := range others {
		if path != "" && (sameFile(path, other) || filepath.Clean(path) == filepath.Clean(other)) {
			return fmt.Errorf("--html would overwrite %s; name another file", other)
		}
	}
	return nil
}

func (f htmlFlag) write(c *cobra.Command, fill func(io.Writer) error) error {
	if f == "" {
		return nil
	}
	return emit(c, string(f), fill)
}
