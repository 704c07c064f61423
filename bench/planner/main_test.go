package main

import (
	"os"
	"os/exec"
	"testing"

	"github.com/xtplan/xtplan/internal/testutil/testenv"
)

func TestPapersMethodAgreesWithThePlanner(t *testing.T) {
	const python = "/usr/bin/python3"
	testenv.NeedProgram(t, python)
	if exec.Command(python, "-c", "import networkx").Run() != nil && os.Getenv("CI") != "true" {
		t.Skip("needs NetworkX: install python3-networkx")
	}
	if err := compare("station", python, 1); err != nil {
		t.Error(err)
	}
}
