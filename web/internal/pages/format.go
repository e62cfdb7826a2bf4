package pages

import (
	"fmt"
	"html/template"
	"math"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/language"
	"golang.org/x/text/message"

	"offpeak/internal/cycle"
	"offpeak/web/internal/query"
)

var formats = template.FuncMap{
	"asset":     func(name string) string { return "/static/" + name + "?v=" + assetVersion },
	"sitePath":  sitePath,
	"meterPath": meterPath,
	"count":     func(n int) string { return fixed(float64(n), 0) },
	"whole":     func(value float64) string { return fixed(value, 0) },
	"level":     level,
	"amount":    amount,
	"money":     money,
	"price":     price,
	"percent":   percent,
	"change":    change,
	"minus":     func(a, b float64) float64 { return a - b },
	"day":       day,
	"when":      when,
	"sentence":  sentence,
	"capital":   capital,
}

var english = message.NewPrinter(language.English)

// fixed groups thousands, and never shows a negative zero.
func fixed(value float64, decimals int) string {
	text := english.Sprintf(fmt.Sprintf("%%.%df", decimals), math.Abs(value))
	if value < 0 && strings.ContainsAny(text, "123456789") {
		return "−" + text
	}
	return text
}

// amount writes kW or kWh.
func amount(value float64) string {
	if math.Abs(value) >= 100 {
		return fixed(value, 0)
	}
	return fixed(value, 1)
}

func money(value float64) string { return fixed(cycle.RoundMoney(value), 2) }

// price keeps about three digits, whether a kWh costs 0.3 or 30,000.
func price(value float64) string {
	if math.Abs(value) >= 10 {
		return fixed(value, 1)
	}
	return fixed(value, 3)
}

func percent(share float64) string { return fixed(100*share, 2) + "\u00a0%" }

// change writes how far after is from before.
func change(before, after float64) string {
	if before == 0 {
		return "–"
	}
	text := fixed(100*(after-before)/math.Abs(before), 1)
	if after > before && text != "0.0" {
		text = "+" + text
	}
	return text + "\u00a0%"
}

func day(date cycle.Date) string { return date.Start(time.UTC).Format("Mon 2 Jan 2006") }

// when writes a time as the site's clocks show it.
func when(site query.Site, t time.Time) string {
	if t.IsZero() {
		return "never"
	}
	t = t.In(site.Location())
	today := site.Today()
	switch date := site.Date(t); {
	case date == today:
		return t.Format("today 15:04")
	case date == today.AddDays(1):
		return t.Format("tomorrow 15:04")
	case date == today.AddDays(-1):
		return t.Format("yesterday 15:04")
	case date[:4] != today[:4]:
		return t.Format("2 Jan 2006 15:04")
	}
	return t.Format("Mon 2 Jan 15:04")
}

// span writes a stretch of time, naming its day once if it has only one.
func span(site query.Site, from, to time.Time) string {
	if site.Date(from) == site.Date(to) {
		return when(site, from) + to.In(site.Location()).Format("–15:04")
	}
	return when(site, from) + " to " + when(site, to)
}

func duration(hours float64) string {
	minutes := int(math.Round(hours * 60))
	switch {
	case minutes < 60:
		return fmt.Sprintf("%d min", max(1, minutes))
	case minutes%60 == 0:
		return fmt.Sprintf("%d h", minutes/60)
	}
	return fmt.Sprintf("%d h %d min", minutes/60, minutes%60)
}

func capital(text string) string {
	first, size := utf8.DecodeRuneInString(text)
	if size == 0 {
		return ""
	}
	return string(unicode.ToUpper(first)) + text[size:]
}

func sentence(text string) string { return strings.TrimSuffix(capital(text), ".") + "." }
