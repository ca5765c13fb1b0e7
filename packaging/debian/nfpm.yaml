# packaging/build sets the variables.
name: olsrd-go
arch: ${ARCH}
version: ${VERSION}
version_schema: none
section: net
priority: optional
maintainer: The olsrd-go project
description: |-
  OLSR mesh routing daemon that also carries applications' data
  It mixes with olsrd in one mesh and reads its configuration. Every feature
  beyond the protocol is a plugin on one public API.

contents:
  - { src: "${BINARY}", dst: /usr/bin/olsrd-go, expand: true, file_info: { mode: 0755 } }
  - { src: packaging/systemd/olsrd-go.service, dst: /lib/systemd/system/olsrd-go.service, file_info: &plain { mode: 0644 } }
  - { src: packaging/systemd/olsrd-go.default, dst: /etc/default/olsrd-go, type: config, file_info: *plain }
  # It may come to hold keys.
  - { src: packaging/olsrd-go.toml, dst: /etc/olsrd-go/olsrd-go.toml, type: config, file_info: { mode: 0600 } }
  - { src: "${STAGE}/olsrd-go.8.gz", dst: /usr/share/man/man8/olsrd-go.8.gz, expand: true, file_info: *plain }
  - { src: "${STAGE}/completion.bash", dst: /usr/share/bash-completion/completions/olsrd-go, expand: true, file_info: *plain }
  - { src: "${STAGE}/completion.zsh", dst: /usr/share/zsh/vendor-completions/_olsrd-go, expand: true, file_info: *plain }
  - { src: "${STAGE}/completion.fish", dst: /usr/share/fish/vendor_completions.d/olsrd-go.fish, expand: true, file_info: *plain }
  # The manual keeps the repository's layout, so that its links work.
  - { src: README.md, dst: /usr/share/doc/olsrd-go/README.md, file_info: *plain }
  - { src: docs/, dst: /usr/share/doc/olsrd-go/docs/, file_info: *plain }
  - { src: plugins/*/README.md, dst: /usr/share/doc/olsrd-go/plugins, file_info: *plain }
  - { src: examples/scenarios/, dst: /usr/share/doc/olsrd-go/examples/scenarios/, file_info: *plain }
  - { src: internal/config/reference.toml, dst: /usr/share/doc/olsrd-go/internal/config/reference.toml, file_info: *plain }

scripts:
  postinstall: packaging/debian/postinst
  preremove: packaging/debian/prerm
  postremove: packaging/debian/postrm
