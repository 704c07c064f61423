// Package keys manages the Ed25519 keys of the nodes that sign messages. Keys are not
// part of a plan: each node gets a file with its own private key and all public keys.
package keys

import (
	"crypto/ed25519"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/xtplan/xtplan/internal/contract/protospec"
	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/planner/plan"
)

const (
	format = 1 // the version of the key file
	// maxSigners is the limit set by the one-byte signer index before each signature.
	maxSigners = 256
)

// Ring is one node's private key and all public keys. The key file holds it as JSON.
type Ring struct {
	Format  int                          `json:"format"`
	Node    string                       `json:"node"`
	Private []byte                       `json:"private_key"` // the seed of RFC 8032
	Public  map[string]ed25519.PublicKey `json:"public_keys"`
}

// Holders lists the nodes of a plan that need a key file.
func Holders(p *plan.Plan) (nodes []string) {
	for i := range p.Tasks {
		if protospec.Of(p.Topology, &p.Topology.Tasks[i], &p.Tasks[i]).Signs() {
			nodes = append(nodes, p.Tasks[i].Replicas...)
		}
	}
	for i := range p.Topology.Jobs { // coordinators sign, and all workers check the signatures
		if crew := servicespec.JobRolesOf(p.Topology, &p.Topology.Jobs[i]); crew.Offloads {
			nodes = append(nodes, crew.Workers...)
		}
	}
	slices.Sort(nodes)
	return slices.Compact(nodes)
}

// Generate makes a ring for each of the plan's Holders.
func Generate(p *plan.Plan, random io.Reader) (map[string]*Ring, error) {
	rings := map[string]*Ring{}
	public := map[string]ed25519.PublicKey{}
	for _, node := range Holders(p) {
		seed := make([]byte, ed25519.SeedSize)
		if _, err := io.ReadFull(random, seed); err != nil {
			return nil, fmt.Errorf("make a key: %w", err)
		}
		public[node] = publicKey(ed25519.NewKeyFromSeed(seed))
		rings[node] = &Ring{Format: format, Node: node, Private: seed, Public: public}
	}
	return rings, nil
}

func publicKey(private ed25519.PrivateKey) ed25519.PublicKey {
	return ed25519.PublicKey(private[ed25519.SeedSize:])
}

// Parse reads a key file. Its errors never quote the file.
func Parse(name string, data []byte) (*Ring, error) {
	var r Ring
	err := json.Unmarshal(data, &r)
	switch {
	case r.Format > format:
		return nil, fmt.Errorf("%s: key format %d is newer than this xtplan reads (%d); upgrade xtplan",
			name, r.Format, format)
	case err != nil || r.Format < 1 || len(r.Private) != ed25519.SeedSize:
		return nil, fmt.Errorf("%s is not a key file; 'xtplan keys' makes them", name)
	case !publicKey(ed25519.NewKeyFromSeed(r.Private)).Equal(r.Public[r.Node]):
		return nil, fmt.Errorf("%s is damaged: its private key does not match its public one; "+
			"make new keys with 'xtplan keys'", name)
	}
	return &r, nil
}

// Signer signs as one of a task's replicas.
type Signer struct {
	private ed25519.PrivateKey
	public  []ed25519.PublicKey
}

// Signer returns the signer for a node among the given replicas. It returns an error if
// the ring is nil, belongs to another node, or lacks a replica's public key.
func (r *Ring) Signer(node string, replicas []string) (*Signer, error) {
	if r == nil {
		return nil, errors.New("its messages are signed; " +
			"make keys with 'xtplan keys', and give this node's with --keys")
	}
	if r.Node != node {
		return nil, fmt.Errorf("the key file is that of %s; give this node its own", r.Node)
	}
	if len(replicas) > maxSigners {
		return nil, fmt.Errorf("it has %d replicas, and at most %d can sign; give it fewer", len(replicas), maxSigners)
	}
	s := &Signer{private: ed25519.NewKeyFromSeed(r.Private)}
	for _, name := range replicas {
		if len(r.Public[name]) != ed25519.PublicKeySize {
			return nil, fmt.Errorf("the key file has no key of %s; make keys for this plan with 'xtplan keys'", name)
		}
		s.public = append(s.public, r.Public[name])
	}
	return s, nil
}

// Sign returns this replica's signature of a statement.
func (s *Signer) Sign(statement []byte) []byte { return ed25519.Sign(s.private, statement) }

// Verify checks the signature of the replica with that index.
func (s *Signer) Verify(replica int, statement, signature []byte) bool {
	return ed25519.Verify(s.public[replica], statement, signature)
}
