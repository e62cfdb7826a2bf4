package mapping

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

// obisLine is code(value*unit). Some meters put *255 after the code.
var obisLine = regexp.MustCompile(`(?m)^(\d+-\d+:\d+\.\d+\.\d+)(?:\*255)?\(([\d.]+)\*(\w+)\)`)

// readTelegram returns the value of an OBIS code in a P1 telegram. A total such as
// 1-0:1.8.0 that the meter does not send is the sum of its tariffs, 1-0:1.8.1 and on.
func readTelegram(telegram, code string, factors map[string]float64) (float64, error) {
	body, err := checkTelegram(telegram)
	if err != nil {
		return 0, err
	}
	var tariffs float64
	absent := errAbsent
	for _, line := range obisLine.FindAllStringSubmatch(body, -1) {
		isTariff := strings.HasSuffix(code, ".8.0") && strings.HasPrefix(line[1], strings.TrimSuffix(code, "0"))
		if line[1] != code && !isTariff {
			continue
		}
		number, err := parseNumber(line[2])
		if err != nil {
			return 0, err
		}
		if factors[line[3]] == 0 {
			return 0, fmt.Errorf("%s is in %s, which is not a unit of this quantity", line[1], line[3])
		}
		if line[1] == code {
			return number * factors[line[3]], nil
		}
		tariffs, absent = tariffs+number*factors[line[3]], nil
	}
	return tariffs, absent
}

// checkTelegram returns the text from / to !, if it is whole. DSMR 2.2 and 3 have no checksum.
func checkTelegram(telegram string) (string, error) {
	first, last := strings.IndexByte(telegram, '/'), strings.LastIndexByte(telegram, '!')
	if first < 0 || last < first {
		return "", errors.New("the message is not a whole P1 telegram, from '/' to '!'")
	}
	body, checksum := telegram[first:last+1], strings.Trim(telegram[last+1:], " \r\n\x00")
	if !strings.Contains(body, "\r\n") { // the sum is over the line ends that the meter sent
		body = strings.ReplaceAll(body, "\n", "\r\n")
	}
	if sent, err := strconv.ParseUint(checksum, 16, 16); checksum != "" && (err != nil || uint16(sent) != crc16(body)) {
		return "", fmt.Errorf("the telegram is damaged: its checksum is %.8q, but its text gives %04X", checksum, crc16(body))
	}
	return body, nil
}

// crc16 is CRC-16/ARC.
func crc16(text string) (crc uint16) {
	for _, b := range []byte(text) {
		crc ^= uint16(b)
		for range 8 {
			crc = crc>>1 ^ 0xA001*(crc&1)
		}
	}
	return crc
}
