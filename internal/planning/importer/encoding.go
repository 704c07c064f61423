package importer

import (
	"bytes"
	"fmt"
	"regexp"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/htmlindex"

	"github.com/xtplan/xtplan/internal/input/textfile"
)

// xmlEncodingPattern matches the encoding in an XML declaration. It deliberately does not match
// after a byte-order mark or in UTF-16, where the bytes are more reliable than the declaration.
var xmlEncodingPattern = regexp.MustCompile(`^\s*<\?xml[^>]*?\sencoding\s*=\s*["']([^"']*)["']`)

// decode returns a file's text in UTF-8.
func (n *network) decode(file File) ([]byte, error) {
	data := file.Data
	if len(data) > MaxFileBytes {
		return nil, fmt.Errorf("%s: the file is larger than the limit of %d MiB", file.Name, MaxFileBytes>>20)
	}
	m := xmlEncodingPattern.FindSubmatch(data)
	if m != nil && !strings.HasPrefix(strings.ToLower(string(m[1])), "utf") {
		encoding, err := htmlindex.Get(string(m[1]))
		if err == nil {
			data, err = encoding.NewDecoder().Bytes(data)
		}
		if err != nil {
			return nil, fmt.Errorf("%s:1:1: the encoding %.40q is not known; save the file as UTF-8", file.Name, m[1])
		}
	}
	text := textfile.Normalize(data)
	switch {
	case len(bytes.TrimSpace(text)) == 0:
		return nil, fmt.Errorf("%s: the file is empty; %s", file.Name, supportedFormats)
	case bytes.IndexByte(text, 0) >= 0:
		return nil, fmt.Errorf("%s: this is not a text file; unpack an archive, or save a workbook as CSV; %s",
			file.Name, supportedFormats)
	case !utf8.Valid(data) && bytes.IndexByte(data, 0) < 0:
		if i, mixed := firstInvalidByte(data); mixed {
			at := textfile.Start.After(data[:i])
			return nil, fmt.Errorf(
				"%s:%d:%d: the byte %#x is not UTF-8, but other text in the file is; retype that character",
				file.Name, at.Line, at.Column, data[i])
		}
		n.note("files that are not UTF-8, read as Windows-1252, so check the names", printable(file.Name))
	}
	return text, nil
}

// firstInvalidByte returns the offset of the first byte that is not UTF-8, and whether data also
// has valid multi-byte characters. If it has both, no single encoding reads all names correctly.
func firstInvalidByte(data []byte) (offset int, mixed bool) {
	offset = -1
	for i := 0; i < len(data); {
		r, size := utf8.DecodeRune(data[i:])
		if r == utf8.RuneError && size == 1 && offset < 0 {
			offset = i
		}
		mixed, i = mixed || size > 1, i+size
	}
	return offset, mixed
}
