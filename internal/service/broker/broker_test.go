package broker

import "testing"

// This checks options alone, so that no test ever listens beyond loopback.
func TestListeningBeyondLoopbackNeedsCredentialsOrConsent(t *testing.T) {
	for config, allowed := range map[Config]bool{
		{}:                           true,
		{Listen: "[::1]:4222"}:       true,
		{Listen: ":4222"}:            false,
		{Listen: "0.0.0.0:0"}:        false,
		{Listen: "[::]:4222"}:        false,
		{Listen: ":4222", User: "u"}: false,
		{Listen: ":4222", User: "u", Password: "p"}: true,
		{Listen: ":4222", Token: "t"}:               true,
		{Listen: ":4222", Insecure: true}:           true,
	} {
		if _, err := config.options(); (err == nil) != allowed {
			t.Errorf("%+v: got %v", config, err)
		}
	}
	if options, _ := (Config{}).options(); options.Host != "127.0.0.1" {
		t.Errorf("by default it listens on %q", options.Host)
	}
}
