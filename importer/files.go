package importer

import (
	"archive/zip"
	"bytes"
	"cmp"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

// maxFileBytes bounds a file, a download, and all that an archive unpacks to.
const maxFileBytes = 256 << 20

// A document is the content of a file, of a member of an archive, or of a download.
type document struct {
	name     string
	data     []byte
	modified time.Time
	err      error // why it could not be had
}

// open returns the documents at a path, the oldest first. The path "-" is
// standard input.
func open(path string) ([]document, error) {
	if info, err := os.Stat(path); err != nil || !info.IsDir() {
		data, err := readFile(path)
		if err != nil {
			return nil, err
		}
		return unpack(document{name: path, data: data}), nil
	}
	entries, err := os.ReadDir(path)
	if err != nil {
		return nil, err
	}
	var documents []document
	for _, entry := range entries {
		name := filepath.Join(path, entry.Name())
		if info, err := os.Stat(name); err == nil && info.Mode().IsRegular() && !isScratch(name) {
			data, err := readFile(name)
			documents = append(documents, unpack(document{name, data, info.ModTime(), err})...)
		}
	}
	if len(documents) == 0 {
		return nil, fmt.Errorf("%s: the folder holds no files", path)
	}
	slices.SortStableFunc(documents, func(a, b document) int { return a.modified.Compare(b.modified) })
	return documents, nil
}

// isScratch reports whether a file is hidden, an editor's, or still being written.
func isScratch(path string) bool {
	name := filepath.Base(path)
	return strings.HasPrefix(name, ".") || strings.HasPrefix(name, "~$") || strings.HasSuffix(name, "~") ||
		slices.Contains([]string{".tmp", ".part", ".crdownload"}, filepath.Ext(name))
}

func readFile(path string) ([]byte, error) {
	file := os.Stdin
	if path != "-" {
		var err error
		if file, err = os.Open(path); err != nil {
			return nil, err
		}
		defer file.Close()
	}
	data, err := readAtMost(file, maxFileBytes)
	if errors.Is(err, errTooLarge) {
		err = fmt.Errorf("%s: %w", path, err)
	}
	return data, err
}

var errTooLarge = fmt.Errorf("it is larger than %d MiB: split it, and name the folder", maxFileBytes>>20)

func readAtMost(r io.Reader, limit int) ([]byte, error) {
	data, err := io.ReadAll(io.LimitReader(r, int64(limit)+1))
	if len(data) > limit {
		return nil, errTooLarge
	}
	return data, err
}

// unpack returns the members of a gzip or zip archive, or else the document itself.
func unpack(d document) []document {
	if bytes.HasPrefix(d.data, []byte("\x1f\x8b")) {
		var content io.Reader
		if content, d.err = gzip.NewReader(bytes.NewReader(d.data)); d.err == nil {
			d.data, d.err = readAtMost(content, maxFileBytes)
		}
		return []document{d}
	}
	archive, err := zip.NewReader(bytes.NewReader(d.data), int64(len(d.data)))
	if err != nil || slices.ContainsFunc(archive.File, func(f *zip.File) bool {
		return f.Name == "[Content_Types].xml" || f.Name == "mimetype" // a workbook
	}) {
		return []document{d}
	}
	var members []document
	room := maxFileBytes
	for _, file := range archive.File {
		if file.FileInfo().IsDir() || isScratch(file.Name) {
			continue
		}
		member := document{name: d.name + "/" + file.Name, modified: d.modified}
		var content io.ReadCloser
		if content, member.err = file.Open(); member.err == nil {
			member.data, member.err = readAtMost(content, room)
			room -= len(member.data)
			content.Close()
		}
		if errors.Is(member.err, errTooLarge) {
			return []document{{name: d.name, err: member.err}}
		}
		members = append(members, member)
	}
	if members == nil {
		return []document{{name: d.name, err: errors.New("the archive holds no files")}}
	}
	slices.SortFunc(members, func(a, b document) int { return cmp.Compare(a.name, b.name) })
	return members
}

// readEach reads every document that it can. Those that it cannot become
// warnings, unless there are no others.
func readEach[T *Series | *RequestList](documents []document, read func(document) (T, error)) (results []T, warnings []string, err error) {
	var faults []error
	for _, d := range documents {
		var result T
		if d.err == nil {
			result, d.err = read(d)
		}
		if d.err != nil {
			faults = append(faults, fmt.Errorf("%s: %w", d.name, d.err))
			warnings = append(warnings, fmt.Sprintf("left out %s: %v", d.name, d.err))
			continue
		}
		results = append(results, result)
	}
	if results == nil {
		return nil, nil, errors.Join(faults[:min(len(faults), examples)]...)
	}
	return results, warnings, nil
}
