package web_test

import (
	"context"
	"fmt"
	"regexp"
	"testing"
	"time"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"

	"offpeak/test/testenv"
)

// browser is a tab of headless Chromium. Whatever a page writes to the console,
// a script's error or a blocked or missing resource, fails the test.
type browser struct {
	testing.TB
	ctx  context.Context
	base string
}

func (p *pilot) browse() browser {
	p.Helper()
	options := append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(testenv.Program(p.TB, "chromium")), chromedp.DisableGPU, chromedp.WSURLReadTimeout(time.Minute),
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true),
		// The pages must work with no internet.
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"))
	ctx, stop := context.WithTimeout(context.Background(), 5*time.Minute)
	ctx, quit := chromedp.NewExecAllocator(ctx, options...)
	ctx, _ = chromedp.NewContext(ctx)
	b := browser{p.TB, ctx, p.HTTPURL()}
	messages, done := chromedp.Console(ctx), make(chan struct{})
	go func() {
		defer close(done)
		for message, err := range messages {
			if err != nil {
				return
			}
			if !expectedInConsole.MatchString(message.Text) {
				b.Errorf("the console says: %s (%s)", message.Text, message.URL)
			}
		}
	}()
	p.Cleanup(func() {
		if b.Failed() {
			text, _ := chromedp.Run(ctx, chromedp.Evaluate[string]("location + '\\n' + document.body.innerText"))
			b.Log(text)
		}
		quit()
		stop()
		<-done
	})
	return b
}

// expectedInConsole is a refused form, a daemon that a test has stopped, or a chart that a test reads twice.
var expectedInConsole = regexp.MustCompile(`status of 422|ERR_CONNECTION_|willReadFrequently`)

func (b browser) do(steps ...chromedp.Action[chromedp.Void]) {
	b.Helper()
	if err := chromedp.Do(b.ctx, steps...); err != nil {
		b.Fatal(err)
	}
}

func evaluate[T any](b browser, script string) T {
	b.Helper()
	value, err := chromedp.Run(b.ctx, chromedp.Evaluate[T](script))
	if err != nil {
		b.Fatalf("%s: %v", script, err)
	}
	return value
}

func (b browser) open(path string) {
	b.Helper()
	b.do(chromedp.Navigate(b.base + path))
}

// until waits for a condition in JavaScript, across navigations.
func (b browser) until(condition string) {
	b.Helper()
	testenv.Eventually(b, condition, func() bool {
		holds, err := chromedp.Run(b.ctx, chromedp.Evaluate[bool](`document.readyState == "complete" && Boolean(`+condition+`)`))
		return err == nil && holds
	})
}

func (b browser) shows(text string) {
	b.Helper()
	b.until(fmt.Sprintf("document.body.innerText.includes(%q)", text))
}

func (b browser) press(keys string) {
	b.Helper()
	b.do(chromedp.KeyEvent(keys))
}

// tabTo presses Tab until the focus is on the element, so it fails if a keyboard cannot get there.
func (b browser) tabTo(selector string) {
	b.Helper()
	for range 150 {
		if evaluate[bool](b, fmt.Sprintf("document.activeElement.matches(%q)", selector)) {
			return
		}
		b.press("\t")
	}
	b.Fatalf("the keyboard does not reach %s", selector)
}

func (b browser) screen(width int64, scheme string) {
	b.Helper()
	b.do(chromedp.EmulateViewport(width, 800))
	features := []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: scheme}}
	if _, err := chromedp.Call(b.ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{Features: features}); err != nil {
		b.Fatal(err)
	}
}
