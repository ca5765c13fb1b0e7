module github.com/olsrd-go/olsrd-go

go 1.26
