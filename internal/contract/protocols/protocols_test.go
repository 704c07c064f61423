package protocols_test

import (
	"encoding/json"
	"go/ast"
	"go/parser"
	"go/token"
	"path/filepath"
	"slices"
	"strconv"
	"testing"

	"github.com/xtplan/xtplan/internal/contract/protocols"
	"github.com/xtplan/xtplan/planner/topology"
	"github.com/xtplan/xtplan/topologies"
)

// declaredConstants reads the values of all topology.Protocol constants from the source.
func declaredConstants(t *testing.T) (values []string) {
	t.Helper()
	paths, err := filepath.Glob("../../../planner/topology/*.go")
	if err != nil {
		t.Fatal(err)
	}
	for _, path := range paths {
		file, err := parser.ParseFile(token.NewFileSet(), path, nil, 0)
		if err != nil {
			t.Fatal(err)
		}
		for node := range ast.Preorder(file) {
			spec, ok := node.(*ast.ValueSpec)
			if !ok {
				continue
			}
			if name, ok := spec.Type.(*ast.Ident); !ok || name.Name != "Protocol" {
				continue
			}
			for _, value := range spec.Values {
				if literal, ok := value.(*ast.BasicLit); ok {
					text, _ := strconv.Unquote(literal.Value)
					values = append(values, text)
				}
			}
		}
	}
	return values
}

// schemaEnum returns the values that the JSON Schema offers for a task's protocol.
func schemaEnum(t *testing.T) (values []string) {
	t.Helper()
	var schema struct {
		Definitions struct {
			Task struct {
				Properties struct {
					Protocol struct{ AnyOf []struct{ Enum []string } }
				}
			}
		}
	}
	if err := json.Unmarshal(topologies.Schema(), &schema); err != nil {
		t.Fatal(err)
	}
	for _, alternative := range schema.Definitions.Task.Properties.Protocol.AnyOf {
		values = append(values, alternative.Enum...)
	}
	return values
}

func TestTableConstantsAndSchemaListTheSameProtocols(t *testing.T) {
	want := append(protocols.Names[string](), string(topology.Auto))
	slices.Sort(want)
	for place, got := range map[string][]string{
		"the topology.Protocol constants": declaredConstants(t),
		"the values of the schema's enum": schemaEnum(t),
	} {
		slices.Sort(got)
		if !slices.Equal(got, want) {
			t.Errorf("%s are %q, but the table and auto are %q", place, got, want)
		}
	}
}

func TestEveryRowIsCompleteAndConsistent(t *testing.T) {
	byRank := map[int]string{}
	for _, name := range protocols.Names[string]() {
		p := protocols.Of(name)
		if p.FaultModel == 0 {
			t.Errorf("%s has no fault model", name)
		}
		if p.PeerRounds == 0 {
			t.Errorf("%s has no pattern of peer rounds", name)
		}
		broadcasts := p.PeerRounds == protocols.BroadcastValues || p.PeerRounds == protocols.BroadcastBits
		if broadcasts != (p.Broadcast != protocols.NoBroadcast) {
			t.Errorf("%s must name a broadcast if and only if its peer rounds use one", name)
		}
		if p.FaultModel == protocols.Byzantine && !p.VotesOnOutputs {
			t.Errorf("%s tolerates Byzantine replicas, but its actuators trust a single output", name)
		}
		if other, taken := byRank[p.AutoRank]; taken && p.AutoRank != 0 {
			t.Errorf("%s and %s have the same rank for auto", other, name)
		}
		byRank[p.AutoRank] = name
	}
}

func TestAutoConsidersOneReplicaOnlyIfNoFaultIsTolerated(t *testing.T) {
	for f, want := range [][]string{
		{"norep", "crosstalk", "om", "tc", "sm", "igor"},
		{"crosstalk", "om", "tc", "sm", "igor"},
	} {
		if got := protocols.AutoCandidates[string](f); !slices.Equal(got, want) {
			t.Errorf("f=%d: the candidates are %q, want %q", f, got, want)
		}
	}
}
