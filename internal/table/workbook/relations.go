package workbook

import (
	"archive/zip"
	"net/url"
	"path"
	"slices"
	"strings"
)

// A relation leads from one part of the archive to another. ECMA-376 part 2 fixes
// no part's name but those of the lists of relations.
type relation struct {
	ID     string `xml:"Id,attr"`
	Type   string `xml:"Type,attr"`
	Target string `xml:"Target,attr"`
}

// kind is the last word of the type, which the strict and transitional forms share.
func (r relation) kind() string { return path.Base(r.Type) }

// relationsOf returns those of a part, or of the whole archive for "", with each
// target as a name in the archive.
func (b *Book) relationsOf(part string) ([]relation, error) {
	var list struct {
		All []relation `xml:"Relationship"`
	}
	folder, name := path.Split(part)
	if err := b.decode(folder+"_rels/"+name+".rels", &list); err != nil {
		return nil, err
	}
	for i, r := range list.All {
		target := withSlashes(r.Target)
		if !path.IsAbs(target) {
			target = folder + target
		}
		list.All[i].Target = path.Join("/", target)[1:]
	}
	return list.All, nil
}

// mainPart returns the name of the part that lists the sheets, or "" if there is none.
func (b *Book) mainPart() string {
	const usual = "xl/workbook.xml"
	relations, _ := b.relationsOf("") // some writers leave them out, and rely on the usual name
	for _, r := range relations {
		if r.kind() == "officeDocument" && b.find(r.Target) != nil {
			return r.Target
		}
	}
	if b.find(usual) == nil {
		return ""
	}
	return usual
}

// find returns the named part, or nil.
func (b *Book) find(name string) *zip.File {
	// A target is a URI, but writers differ on whether the archive's names are escaped too.
	unescaped, _ := url.PathUnescape(name)
	i := slices.IndexFunc(b.archive.File, func(f *zip.File) bool {
		stored := strings.TrimPrefix(withSlashes(f.Name), "/")
		return stored != "" && (strings.EqualFold(stored, name) || strings.EqualFold(stored, unescaped))
	})
	if i < 0 {
		return nil
	}
	return b.archive.File[i]
}

// withSlashes mends the names that some Windows programs write.
func withSlashes(name string) string { return strings.ReplaceAll(name, `\`, "/") }
