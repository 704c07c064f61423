package textfile

import (
	"bytes"
	"fmt"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/unicode/norm"
)

// Decode converts UTF-8 or UTF-16 text to UTF-8 with no byte-order mark and with LF
// line ends. A byte that is not valid UTF-8 is read as Windows-1252.
func Decode(data []byte) []byte {
	if from := detectUTF16(data); from != nil {
		data, _ = from.NewDecoder().Bytes(data) // cannot fail: invalid input becomes U+FFFD
	} else if !utf8.Valid(data) {
		data = repairUTF8(data)
	}
	data = bytes.TrimPrefix(data, []byte("\ufeff"))
	if bytes.IndexByte(data, '\r') >= 0 {
		data = bytes.ReplaceAll(data, []byte("\r\n"), []byte("\n"))
		data = bytes.ReplaceAll(data, []byte("\r"), []byte("\n"))
	}
	return data
}

// Normalize applies Decode and then Unicode normalization form NFC.
func Normalize(data []byte) []byte { return norm.NFC.Bytes(Decode(data)) }

// Compose returns name in Unicode normalization form NFC. macOS often stores a letter
// and its accent as two code points, which look the same as one but compare unequal.
func Compose(name string) string { return norm.NFC.String(name) }

// repairUTF8 reads each invalid byte as Windows-1252. It works byte by byte, so that
// one pasted character does not garble the accents of a file that is otherwise UTF-8.
func repairUTF8(data []byte) []byte {
	text := make([]byte, 0, len(data)+len(data)/8)
	for len(data) > 0 {
		r, size := utf8.DecodeRune(data)
		if r == utf8.RuneError && size == 1 {
			r = charmap.Windows1252.DecodeByte(data[0])
		}
		text, data = utf8.AppendRune(text, r), data[size:]
	}
	return text
}

// detectUTF16 returns the UTF-16 encoding of data, or nil if data is not UTF-16. Without a
// byte-order mark, it looks for a zero byte in the first character (YAML 1.2, section 5.2).
func detectUTF16(data []byte) encoding.Encoding {
	if len(data) >= 2 {
		switch a, b := data[0], data[1]; {
		case a == 0xff && b == 0xfe, a != 0 && b == 0:
			return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
		case a == 0xfe && b == 0xff, a == 0 && b != 0:
			return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
		}
	}
	return nil
}

// EncodingWarning returns a warning about the first line that Decode reads as Windows-1252, or "" if there
// is none. It ignores comments and the unit µs, where a wrong guess of code page does not matter.
func EncodingWarning(file string, data []byte) string {
	if utf8.Valid(data) || bytes.IndexByte(data, 0) >= 0 {
		return ""
	}
	lineNumber := 0
	for line := range bytes.Lines(data) {
		lineNumber++
		line, _, _ = bytes.Cut(bytes.TrimSpace(line), []byte(" #"))
		if utf8.Valid(line) || line[0] == '#' || utf8.Valid(bytes.ReplaceAll(line, []byte("\xb5s"), nil)) {
			continue
		}
		return fmt.Sprintf("%s:%d: this is not UTF-8, and was read as Windows-1252; "+
			"if %.100q looks wrong, save the file as UTF-8", file, lineNumber, repairUTF8(line))
	}
	return ""
}
