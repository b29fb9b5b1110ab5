package device

import (
	"fmt"
	"strings"
)

// PermissionRemedy is what to do about ErrPermission.
const PermissionRemedy = `its udev rule is missing or you are not in the rule's group; run "roam doctor"`

// Choose returns the index of the one radio whose serial number is want, or else
// ends in it. A radio whose number could not be read has an empty one.
func Choose(radios []Found, want string) (int, error) {
	var serials []string
	var whole, ending []int
	unreadable := false
	for i, radio := range radios {
		serial := radio.Serial
		serials = append(serials, serial)
		unreadable = unreadable || serial == ""
		if want != "" && strings.EqualFold(serial, want) {
			whole = append(whole, i)
		}
		if strings.HasSuffix(strings.ToLower(serial), strings.ToLower(want)) {
			ending = append(ending, i)
		}
	}
	switch {
	case len(whole) == 1:
		return whole[0], nil
	case len(whole) > 1:
		return 0, fmt.Errorf(`%w: %d have the serial number %q; give each its own, as with "rtl_eeprom -s"`, ErrAmbiguous, len(whole), want)
	case len(ending) == 1:
		return ending[0], nil
	case len(ending) > 1:
		return 0, fmt.Errorf("%w: there are %q; put enough of one's end after the colon to tell them apart", ErrAmbiguous, serials)
	case unreadable:
		return 0, fmt.Errorf("%w to read a radio's serial number: %s", ErrPermission, PermissionRemedy)
	case len(serials) > 0:
		return 0, fmt.Errorf("%w: no serial number ends in %q; there are %q", ErrNotFound, want, serials)
	}
	return 0, fmt.Errorf(`%w: none is plugged in; check the cable, and run "roam doctor"`, ErrNotFound)
}
