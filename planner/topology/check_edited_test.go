package topology_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/xtplan/xtplan/planner/topology"
)

// tryInvalidValues sets each part of v to several invalid values in turn, calls try, and restores it.
func tryInvalidValues(v reflect.Value, at string, try func(edit string)) {
	var wrong []any
	switch v.Kind() {
	case reflect.Struct:
		for i := range v.NumField() {
			tryInvalidValues(v.Field(i), at+"."+v.Type().Field(i).Name, try)
		}
	case reflect.Slice, reflect.Array:
		for i := range v.Len() {
			tryInvalidValues(v.Index(i), fmt.Sprintf("%s[%d]", at, i), try)
		}
	case reflect.Pointer:
		if !v.IsNil() {
			tryInvalidValues(v.Elem(), at, try)
		}
	case reflect.String:
		wrong = []any{"nonsense"}
	case reflect.Int, reflect.Int64, reflect.Float64:
		wrong = []any{-1, 1 << 30}
	}
	values := []reflect.Value{reflect.Zero(v.Type())}
	for _, w := range wrong {
		values = append(values, reflect.ValueOf(w).Convert(v.Type()))
	}
	old := reflect.New(v.Type()).Elem()
	old.Set(v)
	for _, value := range values {
		v.Set(value)
		try(fmt.Sprintf("%s = %v", at, value))
	}
	v.Set(old)
}

func TestAnEditPassesCheckOnlyIfItCouldBeAFile(t *testing.T) {
	files, _ := filepath.Glob("../../api/v1/*.yaml") // between them they have every key
	refused := 0
	for _, file := range files {
		topo, err := topology.Load(file)
		if err != nil {
			t.Fatal(err)
		}
		if err := topo.Check(); err != nil {
			t.Fatal(err)
		}
		tryInvalidValues(reflect.ValueOf(topo).Elem(), filepath.Base(file), func(edit string) {
			if topo.Check() != nil {
				refused++
				return
			}
			text, err := json.Marshal(*topo)
			if err == nil {
				_, err = topology.Parse("edited", text)
			}
			if err != nil {
				t.Errorf("%s passes Check, and: %v", edit, err)
			}
		})
	}
	if refused < 500 {
		t.Errorf("only %d edits were refused", refused)
	}
}

func TestLoadNamesAMissingFile(t *testing.T) {
	_, err := topology.Load("none.yaml")
	if !errors.Is(err, os.ErrNotExist) || !strings.Contains(err.Error(), "none.yaml") {
		t.Error(err)
	}
}
