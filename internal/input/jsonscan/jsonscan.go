// Package jsonscan walks valid JSON and knows where it is. encoding/json
// tells neither the place of a value nor that a key came twice.
package jsonscan

import (
	"bytes"
	"encoding/json"
	"iter"
	"strings"
)

// Cursor is a position in text that json.Valid accepts. A copy is a bookmark.
type Cursor struct {
	Data   []byte
	Offset int
}

// Peek moves to the start of the next value, and gives its first byte.
func (c *Cursor) Peek() byte {
	for ; ; c.Offset++ {
		switch b := c.Data[c.Offset]; b {
		case ' ', '\n', '\t', '\r', ',', ':':
		default:
			return b
		}
	}
}

// Skip moves past the next value, and gives it as it is written.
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

// Text moves past the next value, a string, and gives its content.
func (c *Cursor) Text() string {
	raw := c.Skip()
	if bytes.IndexByte(raw, '\\') < 0 {
		return string(raw[1 : len(raw)-1])
	}
	var text string
	_ = json.Unmarshal(raw, &text) // it is a valid string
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

// Enter moves into the next value: to the member with a key, if step is a string,
// or to the item with an index. If there is none, it stays and reports false.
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
