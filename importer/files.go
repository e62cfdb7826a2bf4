package importer

import (
	"archive/zip"
	"bytes"
	"cmp"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"io/fs"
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
	// onDisk marks a file that is read only when its turn comes, so that a folder is never in memory at once.
	onDisk bool
}

// open returns the documents at a path, the oldest first. The path "-" is
// standard input. It first checks the options that they are to be read with.
func open(path string, options Options) ([]document, error) {
	if err := options.validate(); err != nil {
		return nil, err
	}
	info, err := os.Stat(path)
	if err != nil && path != "-" {
		return nil, &fs.PathError{Op: "open", Path: path, Err: errors.Unwrap(err)}
	}
	if path == "-" || !info.IsDir() {
		return []document{{name: path, onDisk: true}}, nil
	}
	entries, err := os.ReadDir(path)
	if err != nil {
		return nil, err
	}
	var documents []document
	for _, entry := range entries {
		name := filepath.Join(path, entry.Name())
		if info, err := os.Stat(name); err == nil && info.Mode().IsRegular() && !isScratch(name) {
			documents = append(documents, document{name: name, modified: info.ModTime(), onDisk: true})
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
	info, err := file.Stat()
	if err != nil || !info.Mode().IsRegular() {
		return readAtMost(file, maxFileBytes)
	}
	if info.Size() > maxFileBytes {
		return nil, errTooLarge
	}
	data := bytes.NewBuffer(make([]byte, 0, info.Size()+bytes.MinRead))
	_, err = data.ReadFrom(io.LimitReader(file, maxFileBytes+1))
	if data.Len() > maxFileBytes { // it is still being written
		return nil, errTooLarge
	}
	return data.Bytes(), err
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
		content, d.err = gzip.NewReader(bytes.NewReader(d.data))
		if d.err == nil {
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
		member.data, member.err = readMember(file, room)
		room -= len(member.data)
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

func readMember(file *zip.File, limit int) ([]byte, error) {
	if file.UncompressedSize64 > uint64(limit) {
		return nil, errTooLarge
	}
	content, err := file.Open()
	if err != nil {
		return nil, err
	}
	defer content.Close()
	return readAtMost(content, limit)
}

// contents returns what a document holds, which it reads if it is on disk.
func (d document) contents() []document {
	if !d.onDisk {
		return []document{d}
	}
	d.data, d.err = readFile(d.name)
	return unpack(d)
}

// readEach reads every document that it can. Those that it cannot become
// warnings, unless there are no others.
func readEach[T *Series | *requestFile](documents []document, what subject, options Options, read func(*reader) (T, error)) (results []T, warnings []string, err error) {
	var faults []error
	for _, d := range documents {
		members := d.contents()
		for i := range members {
			var result T
			r, err := newReader(&members[i], what, options)
			if err == nil {
				result, err = read(r)
			}
			if err != nil {
				faults = append(faults, fmt.Errorf("%s: %w", members[i].name, err))
				warnings = append(warnings, fmt.Sprintf("left out %s: %v", members[i].name, err))
				continue
			}
			results = append(results, result)
		}
	}
	if results == nil {
		return nil, nil, errors.Join(faults[:min(len(faults), maxListed)]...)
	}
	return results, warnings, nil
}
