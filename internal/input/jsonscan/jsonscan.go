// Package jsonscan steps through valid JSON and tracks the byte offset. It exists
// because encoding/json reports neither a value's position nor duplicate keys.
package jsonscan

import (
	"bytes"
	"encoding/json"
	"iter"
	"strings"
)

// Cursor is an offset in Data, which must pass json.Valid. Copy a Cursor to save its position.
type Cursor struct {
	Data   []byte
	Offset int
}

// Peek moves to the start of the next value and returns its first byte.
func (c *Cursor) Peek() byte {
	for ; ; c.Offset++ {
		switch b := c.Data[c.Offset]; b {
		case ' ', '\n', '\t', '\r', ',', ':':
		default:
			return b
		}
	}
}

// Skip moves past the next value and returns its raw JSON text.
func (c *Cursor) Skip() []byte {
	first := c.Peek()
	start := c.Offset
	switch first {
	case '{', '[':
		for range c.Items() {
			c.Skip()
		}
	case '"':
		for c.Offset++; c.Data[c.Offset] != '"'; c.Offset++ {
			if c.Data[c.Offset] == '\\' {
				c.Offset++
			}
		}
		c.Offset++
	default:
		for c.Offset < len(c.Data) && strings.IndexByte(",]} \n\t\r", c.Data[c.Offset]) < 0 {
			c.Offset++
		}
	}
	return c.Data[start:c.Offset]
}

// Text moves past the next value, which must be a string, and returns it unquoted.
func (c *Cursor) Text() string {
	raw := c.Skip()
	if bytes.IndexByte(raw, '\\') < 0 {
		return string(raw[1 : len(raw)-1])
	}
	var text string
	_ = json.Unmarshal(raw, &text) // cannot fail, because Data is valid JSON
	return text
}

// Items enters the next value, an array or an object, and stops at the start of
// each item. The loop's body must move past that item, or past its key and value.
func (c *Cursor) Items() iter.Seq[int] {
	return func(yield func(int) bool) {
		c.Peek()
		c.Offset++
		for i := 0; c.Peek() != ']' && c.Peek() != '}'; i++ {
			if !yield(i) {
				return
			}
		}
		c.Offset++
	}
}

// Enter moves into the next object or array. A string step selects the member with that key, and an
// int step the item with that index. If there is no such element, Enter returns false without entering.
func (c *Cursor) Enter(step any) bool {
	opening := c.Peek()
	if opening != '{' && opening != '[' {
		return false
	}
	inside := *c
	for i := range inside.Items() {
		if opening == '{' && step == inside.Text() || opening == '[' && step == i {
			inside.Peek()
			*c = inside
			return true
		}
		inside.Skip()
	}
	return false
}
