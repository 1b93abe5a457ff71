package doublewide

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

const microDecimals = 6

var plainAmount = regexp.MustCompile(`^[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)$`)

// Micros converts an amount in currency units to micros, exactly: "2.13" is 2130000. It takes
// text, because a float64 cannot hold most amounts. A fraction of a micro is an error.
func Micros(amount string) (int64, error) {
	plain := strings.TrimSpace(amount)
	if !plainAmount.MatchString(plain) {
		return 0, fmt.Errorf(`doublewide: %q is not an amount such as "2.13"`, amount)
	}
	units, decimals, _ := strings.Cut(plain, ".")
	decimals = strings.TrimRight(decimals, "0")
	if len(decimals) > microDecimals {
		return 0, fmt.Errorf("doublewide: %q is not a whole number of micros: use at most six decimals", amount)
	}
	micros, err := strconv.ParseInt(units+decimals+strings.Repeat("0", microDecimals-len(decimals)), 10, 64)
	if err != nil {
		return 0, fmt.Errorf("doublewide: %q is out of range for an amount of money", amount)
	}
	return micros, nil
}

// MustMicros is [Micros] for an amount written in the source. It panics on an error.
func MustMicros(amount string) int64 {
	return must(Micros(amount))
}

// FormatMicros writes micros in currency units, with two decimals or as many more as are needed.
func FormatMicros(micros int64) string {
	sign, magnitude := "", uint64(micros)
	if micros < 0 {
		sign, magnitude = "-", -magnitude
	}
	text := fmt.Sprintf("%s%d.%06d", sign, magnitude/1e6, magnitude%1e6)
	afterCents := len(text) - (microDecimals - 2)
	return text[:afterCents] + strings.TrimRight(text[afterCents:], "0")
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}
