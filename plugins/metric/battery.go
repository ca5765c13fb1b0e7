package metric

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
)

func (p *plugin) surveyBattery() survey {
	return func() (func(), error) {
		percent, err := readBattery(p.settings.Energy.Battery)
		return func() { p.note(&p.battery.percent, percent, false) }, err
	}
}

// readBattery returns the charge in percent. The path is a file with that
// number, one supply of Linux's power-supply class, or the whole class, whose
// batteries are averaged.
func readBattery(path string) (float64, error) {
	if info, err := os.Stat(path); err != nil || !info.IsDir() {
		return readPercent(path)
	}
	if attribute(path, "type") != "" {
		return readSupply(path)
	}
	supplies, err := os.ReadDir(path)
	if err != nil {
		return 0, err
	}
	var sum, batteries float64
	for _, supply := range supplies {
		dir := filepath.Join(path, supply.Name())
		// The scope "Device" is that of a mouse or the like.
		if kind := attribute(dir, "type"); kind != "Battery" && kind != "UPS" || attribute(dir, "scope") == "Device" || attribute(dir, "present") == "0" {
			continue
		}
		percent, err := readSupply(dir)
		if err != nil {
			return 0, err
		}
		sum, batteries = sum+percent, batteries+1
	}
	if batteries == 0 {
		return 0, fmt.Errorf("%s has no battery", path)
	}
	return sum / batteries, nil
}

// readSupply falls back on the counters of a driver that gives no percentage.
func readSupply(dir string) (float64, error) {
	percent, err := readPercent(filepath.Join(dir, "capacity"))
	if err == nil {
		return percent, nil
	}
	for _, quantity := range []string{"energy", "charge"} {
		now, errNow := strconv.ParseUint(attribute(dir, quantity+"_now"), 10, 64)
		full, errFull := strconv.ParseUint(attribute(dir, quantity+"_full"), 10, 64)
		if errNow == nil && errFull == nil && full > 0 {
			return 100 * float64(min(now, full)) / float64(full), nil
		}
	}
	return 0, err
}

func readPercent(path string) (float64, error) {
	text, err := readShort(path)
	if err != nil {
		return 0, err
	}
	percent, ok := parsePercent(text)
	if !ok {
		return 0, fmt.Errorf("%s holds %q, which is not a percentage from 0 to 100", path, text)
	}
	return percent, nil
}

func parsePercent(text string) (float64, bool) {
	text = strings.TrimSuffix(strings.TrimSpace(strings.TrimPrefix(text, "\ufeff")), "%")
	percent, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
	return percent, err == nil && within(percent, 0, 100) == nil
}

// attribute is empty if the supply lacks it.
func attribute(dir, name string) string {
	text, _ := readShort(filepath.Join(dir, name))
	return text
}

// readShort is safe from a path that names a pipe or an endless device.
func readShort(path string) (string, error) {
	file, err := os.OpenFile(path, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if err != nil {
		return "", err
	}
	defer func() { _ = file.Close() }()
	data, err := io.ReadAll(io.LimitReader(file, 64))
	return strings.TrimSpace(string(data)), err
}
