package cmd

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// anchorsOf returns the link anchor of each heading, as GitHub forms it.
func anchorsOf(page string) (all []string) {
	for _, m := range regexp.MustCompile(`(?m)^#+ (.*)`).FindAllStringSubmatch(page, -1) {
		plain := regexp.MustCompile(`[^\pL\pN _-]`).ReplaceAllString(strings.ToLower(m[1]), "")
		all = append(all, strings.ReplaceAll(plain, " ", "-"))
	}
	return all
}

func TestTheManualsLinksLeadSomewhere(t *testing.T) {
	readme := readPage(t, "../README.md")
	link := regexp.MustCompile(`\]\(([^):#]*)(?:#([^)]*))?\)`)
	for _, path := range pages(t) {
		name := strings.TrimPrefix(filepath.ToSlash(path), "../")
		if name != "README.md" && !strings.Contains(readme, "("+name+")") {
			t.Errorf("the README does not list %s", name)
		}
		for _, m := range link.FindAllStringSubmatch(readPage(t, path), -1) {
			target := path
			if m[1] != "" {
				target = filepath.Join(filepath.Dir(path), m[1])
			}
			if _, err := os.Stat(target); err != nil {
				t.Errorf("%s: %v", path, err)
			} else if m[2] != "" && !slices.Contains(anchorsOf(readPage(t, target)), m[2]) {
				t.Errorf("%s: %s has no heading for #%s", path, target, m[2])
			}
		}
	}
}

// Commands and folders are also named in running text and in tables.
func TestWhatTheManualQuotesExists(t *testing.T) {
	folder := regexp.MustCompile(
		`^(api|bench|bpf|cmd|dataplane|docs|examples|internal|job|packaging|planner|replica|topologies)/[\w/.]+$`)
	for _, path := range pages(t) {
		for _, m := range regexp.MustCompile("`([^`\n]+)`").FindAllStringSubmatch(readPage(t, path), -1) {
			err := checkTargets(m[1])
			if _, missing := os.Stat("../" + m[1]); folder.MatchString(m[1]) && err == nil {
				err = missing
			}
			if strings.Contains(m[1], " -") && err == nil {
				err = checkUsage(m[1])
			}
			if err != nil {
				t.Errorf("%s: %s: %v", path, m[0], err)
			}
		}
	}
}
