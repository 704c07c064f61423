package protocoltest

import (
	"bytes"
	"slices"

	"github.com/xtplan/xtplan/internal/contract/protospec"
)

type linkName struct {
	replica int
	task    string
	cycle   int64
	claim   string
}

// overhear notes the signatures that a correct replica has given away.
func (c *coalition) overhear(step, sender int, message []byte) {
	for entry := range slices.Chunk(message, c.entrySize(step)) {
		head := string(entry[:1+c.BroadcastBytes()])
		c.signers[head] = append(c.signers[head], sender)
	}
}

// signedMessage reveals the faulty replicas' values late and to some only. Where
// room is left it ends in a forgery, since nothing after one is read.
func (c *coalition) signedMessage(step, sender, receiver int) []byte {
	depth := step - c.Opening()
	var entries [][]byte
	for _, origin := range c.Faulty {
		for story := range 2 {
			early := story == 0 && c.openly && depth == 0
			late := depth >= c.reveal && c.camp[receiver] == 1 && (story == 1 || !c.openly && c.reveal%2 == 1)
			if (early || late || c.strays()) && (depth > 0 || origin == sender) {
				entries = append(entries, c.chain(claim(origin, c.word(step, story)), depth+1))
			}
		}
	}
	c.random.Shuffle(len(entries), func(i, j int) { entries[i], entries[j] = entries[j], entries[i] })
	if c.random.IntN(2) == 0 && (depth > 0 || c.strays()) {
		entries = append(entries, c.chain(claim(c.random.IntN(c.Replicas), c.word(step, c.story(receiver))), depth+1))
	}
	return slices.Concat(entries[:min(len(entries), c.SignedEntries(depth))]...)
}

// chain gives a claim that many signatures: true ones as far as the coalition has
// them, and then cheats.
func (c *coalition) chain(head []byte, length int) []byte {
	origin, entry := int(head[0]), bytes.Clone(head)
	have := slices.Concat(c.Faulty, c.signers[string(head)])
	order := slices.Concat([]int{origin}, have, c.correct())
	if !slices.Contains(have, origin) && c.random.IntN(4) == 0 {
		order = order[1:] // in the hope that nobody misses the origin
	}
	var used []int
	for _, replica := range order {
		if len(used) == length || slices.Contains(used, replica) {
			continue
		}
		if used = append(used, replica); slices.Contains(have, replica) {
			entry = append(entry, c.sign(linkName{replica, taskName, c.cycle, string(head)})...)
		} else {
			entry = append(entry, c.cheat(replica, head)...)
		}
	}
	return entry
}

// cheat stands in for a signature that a correct replica never gave. It may well
// have signed the same claim in another cycle or task, or the same value as its own.
func (c *coalition) cheat(victim int, head []byte) []byte {
	own := c.sign(linkName{c.Faulty[0], taskName, c.cycle, string(head)})
	switch c.random.IntN(6) {
	case 0:
		return c.sign(linkName{victim, taskName, c.cycle - 1, string(head)})
	case 1:
		return c.sign(linkName{victim, "mask", c.cycle, string(head)})
	case 2:
		return c.sign(linkName{victim, taskName, c.cycle, string(claim((int(head[0])+1)%c.Replicas, head[1:]))})
	case 3:
		return append([]byte{byte(victim)}, own[1:protospec.SignatureSize]...)
	case 4:
		return append([]byte{byte(c.Replicas)}, own[1:protospec.SignatureSize]...)
	}
	return own
}

func (c *coalition) sign(name linkName) []byte {
	if c.links[name] == nil {
		c.links[name] = c.link(name.replica, name.task, name.cycle, []byte(name.claim))
	}
	return c.links[name]
}
