package cmd

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/xtplan/xtplan/internal/input/suggest"
	"github.com/xtplan/xtplan/internal/results/checker"
	"github.com/xtplan/xtplan/internal/results/html"
	"github.com/xtplan/xtplan/internal/results/report"
)

var reportFormats = map[string]func(io.Writer, *checker.Report) error{
	"text": report.Text,
	"csv":  report.CSV,
	"html": html.Report,
	"json": func(w io.Writer, r *checker.Report) error { return writeJSON(w, r) },
}

func reportCommand() *cobra.Command {
	var format, output string
	var faulty []string
	var asJSON, asCSV bool
	c := &cobra.Command{
		Use:   "report RUN...",
		Short: "Merge the nodes' records, check the run and print its report",
		Long: `Merge the records of one run, check them, and print the report with its verdict. Each
RUN is a file written by --record, or a folder of .jsonl files.

The verdict is pass, fail, incomplete or host too slow. The exit status is 1 unless it is pass.`,
		Example: "  xtplan sim capsule --record run.jsonl && xtplan report run.jsonl -o run.html\n" +
			"  xtplan report records/ --faulty imu2",
		RunE: func(c *cobra.Command, args []string) error {
			if len(args) == 0 {
				return errors.New("xtplan report needs the records of a run; see 'xtplan report --help'")
			}
			if asJSON && asCSV {
				return errJSONAndCSV
			}
			if extension := strings.TrimPrefix(filepath.Ext(output), "."); asJSON {
				format = "json"
			} else if asCSV {
				format = "csv"
			} else if format == "" && reportFormats[extension] != nil {
				format = extension
			}
			if format = cmp.Or(strings.ToLower(format), "text"); reportFormats[format] == nil {
				return fmt.Errorf("--format: no format is named %q%s",
					format, suggest.Hint(format, slices.Sorted(maps.Keys(reportFormats))))
			}
			r, err := checker.CheckFiles(args, faulty)
			if err != nil {
				return err
			}
			return printReport(c, r, format, output)
		},
	}
	c.Flags().StringVar(&format, "format", "",
		"the `FORMAT`: text, json, csv or html (default: from the output's extension, else text)")
	c.Flags().BoolVar(&asJSON, "json", false, "the same as --format json")
	c.Flags().BoolVar(&asCSV, "csv", false, "the same as --format csv")
	c.Flags().StringVarP(&output, "output", "o", "-", "write the report to `FILE`")
	c.Flags().StringSliceVar(&faulty, "faulty", nil, "treat this `NODE` as faulty; may be repeated")
	return c
}

// printReport writes the report, and returns a checkFailure unless the verdict is pass.
func printReport(c *cobra.Command, r *checker.Report, format, path string) error {
	if err := emit(c, path, func(w io.Writer) error { return reportFormats[format](w, r) }); err != nil {
		return err
	}
	switch {
	case r.Verdict == checker.Pass:
		return nil
	case format == "text" && path == "-":
		return checkFailure{errAlreadyReported}
	}
	return checkFailure{fmt.Errorf("%s: %s", r.Verdict, strings.Join(r.Reasons, "; "))}
}
