package hdf5_test

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"kappa/internal/testkit"
	"kappa/source/internal/hdf5"
	"kappa/source/internal/scan"
)

func TestStructuresThatH5pyWrites(t *testing.T) {
	dir := t.TempDir()
	testkit.Python(t)("source/internal/hdf5/testdata/write_structures.py", dir)
	paths, err := filepath.Glob(filepath.Join(dir, "*.h5"))
	testkit.Must(t, err)
	for _, path := range testkit.NotEmpty(t, paths) {
		t.Run(filepath.Base(path), func(t *testing.T) {
			testkit.Must(t, hdf5.Whole(func(root *hdf5.Object, _ scan.Options, _ *scan.Sink) error {
				checkNumbers(t, root)
				checkText(t, root)
				checkRefusals(t, root)
				return nil
			})(path, scan.Options{}, nil))
		})
	}
}

func list(t *testing.T, root *hdf5.Object, path string) (*hdf5.Object, []string) {
	t.Helper()
	group, err := root.Get(path)
	testkit.Must(t, err)
	names, err := group.Names()
	testkit.Must(t, err)
	return group, testkit.NotEmpty(t, names)
}

func checkNumbers(t *testing.T, root *hdf5.Object) {
	group, names := list(t, root, "numbers")
	for _, name := range names {
		d, err := group.Open(name)
		testkit.Must(t, err)
		for _, from := range []int64{0, d.Length / 3} {
			numbers, err := d.Numbers(from, d.Length-from)
			testkit.Must(t, err)
			for e := from; e < d.Length; e++ {
				if got, err := numbers.NextWhole("value"); err != nil || got != e%100 {
					t.Errorf("%s: element %d is %d, error %v", name, e, got, err)
					break
				}
			}
		}
	}
}

func checkText(t *testing.T, root *hdf5.Object) {
	group, names := list(t, root, "text")
	for _, name := range names {
		got, err := group.Strings(name)
		if err != nil || !slices.Equal(got, []string{"a", map[string]string{"enum": " "}[name], "né"}) {
			t.Errorf("%s is %q, error %v", name, got, err)
		}
	}
	crowd, names := list(t, root, "crowd")
	if len(names) != 6000 || names[5999] != "5999 "+strings.Repeat("x", 100) {
		t.Errorf("the crowd has %d members", len(names))
	}
	for a := range 40 {
		if got, err := crowd.Text(fmt.Sprint("a", a)); got != fmt.Sprint("né ", a) {
			t.Errorf("attribute %d is %q, error %v", a, got, err)
		}
	}
}

func checkRefusals(t *testing.T, root *hdf5.Object) {
	group, names := list(t, root, "refused")
	for _, name := range names {
		numbers, err := group.Vector(name)
		if err == nil {
			_, err = numbers.Next()
		}
		if message := fmt.Sprint(err); strings.Count(message, name) < 2 {
			t.Errorf("the error for %q lacks its place or its cause: %s", name, message)
		}
	}
}
