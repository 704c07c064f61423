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

// Decode gives UTF-8 with no byte-order mark and with LF line ends. A byte that
// is part of neither UTF-8 nor UTF-16 is taken for Windows-1252.
func Decode(data []byte) []byte {
	if from := utf16Of(data); from != nil {
		data, _ = from.NewDecoder().Bytes(data) // it replaces what it cannot read
	} else if !utf8.Valid(data) {
		data = mend(data)
	}
	data = bytes.TrimPrefix(data, []byte("\ufeff"))
	if bytes.IndexByte(data, '\r') >= 0 {
		data = bytes.ReplaceAll(data, []byte("\r\n"), []byte("\n"))
		data = bytes.ReplaceAll(data, []byte("\r"), []byte("\n"))
	}
	return data
}

// Normalize is Decode, with the accents composed.
func Normalize(data []byte) []byte { return norm.NFC.Bytes(Decode(data)) }

// Compose joins each letter to its accents (Unicode's NFC). macOS often keeps
// them apart, which looks the same and compares unequal.
func Compose(name string) string { return norm.NFC.String(name) }

// mend goes byte by byte, so that one pasted character does not garble the
// accents of a file that is otherwise UTF-8.
func mend(data []byte) []byte {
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

// utf16Of is nil for all else. UTF-16 without a mark shows by the zero byte of
// its first character (YAML 1.2, section 5.2).
func utf16Of(data []byte) encoding.Encoding {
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

// Guess shows the first line whose meaning rests on Decode's choice of code
// page, or gives "". Comments and the micro sign leave no such doubt.
func Guess(file string, data []byte) string {
	if utf8.Valid(data) || bytes.IndexByte(data, 0) >= 0 {
		return ""
	}
	number := 0
	for line := range bytes.Lines(data) {
		number++
		line, _, _ = bytes.Cut(bytes.TrimSpace(line), []byte(" #"))
		if utf8.Valid(line) || line[0] == '#' || utf8.Valid(bytes.ReplaceAll(line, []byte("\xb5s"), nil)) {
			continue
		}
		return fmt.Sprintf("%s:%d: this is not UTF-8, and was read as Windows-1252; "+
			"if %.100q looks wrong, save the file as UTF-8",
			file, number, mend(line))
	}
	return ""
}
