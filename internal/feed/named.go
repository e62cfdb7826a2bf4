package feed

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"offpeak/importer"
	"offpeak/internal/feed/remote"
)

// Named asks a public service for spot prices. Errors name the configuration's keys.
type Named struct {
	Source, Zone, Token string
	// Product is Octopus's name for a tariff.
	Product string
	// Server replaces the scheme and host of the service, for a proxy or a test.
	Server string
	// Currency is the site's.
	Currency string
	// Scale multiplies the prices, unless it is zero.
	Scale float64
	// WithoutVAT matters only at Octopus, whose prices otherwise include it.
	WithoutVAT bool
}

// A service is one publisher's API. docs/reference/feeds.md says what each was checked against.
type service struct {
	server string
	zones  []string
	// currencies are those on offer. The first is taken where the site's is not among them.
	currencies []string
	// request returns the path with its query, and how to read the answer. It is
	// given one of the zones and one of the currencies.
	request func(Named) (string, importer.Options)
}

var services = map[string]service{
	"entsoe": {
		server: "https://web-api.tp.entsoe.eu", zones: slices.Sorted(maps.Keys(areaCodes)), currencies: []string{"EUR"},
		request: func(n Named) (string, importer.Options) {
			area := cmp.Or(areaCodes[n.Zone], n.Zone)
			path := "/api?documentType=A44&contract_MarketAgreement.type=A01&in_Domain=" + area + "&out_Domain=" + area +
				"&periodStart={start_compact}&periodEnd={end_compact}&securityToken=" + url.QueryEscape(n.Token)
			if area == areaCodes["DE-LU"] || area == areaCodes["AT"] { // the second is EXAA's auction, which is out earlier
				path += "&classificationSequence_AttributeInstanceComponent.position=1"
			}
			return path, importer.Options{}
		},
	},
	"nordpool": {
		server:     "https://dataportal-api.nordpoolgroup.com",
		zones:      strings.Fields("AT BE BG DE-LU DK1 DK2 EE FI FR LT LV NL NO1 NO2 NO3 NO4 NO5 PL RO SE1 SE2 SE3 SE4 SYS"),
		currencies: strings.Fields("EUR DKK NOK PLN RON SEK"),
		request: func(n Named) (string, importer.Options) {
			area := cmp.Or(map[string]string{"DE-LU": "GER", "RO": "TEL"}[n.Zone], n.Zone)
			return "/api/DayAheadPrices?date={date}&market=DayAhead&deliveryArea=" + area + "&currency=" + n.Currency,
				importer.Options{Sheet: "multiAreaEntries", Column: "entryPerArea." + area, Unit: n.Currency + "/MWh"}
		},
	},
	"energinet": {
		server: "https://api.energidataservice.dk", zones: strings.Fields("DE-LU DK1 DK2 NO2 SE3 SE4"), currencies: []string{"EUR", "DKK"},
		request: func(n Named) (string, importer.Options) {
			// It allows an address one request a minute, so one request serves all zones.
			const filter = `{"PriceArea":["DK1","DK2","DE","NO2","SE3","SE4"]}`
			return "/dataset/DayAheadPrices?start={start_local}&end={end_local}&limit=0&filter=" + url.QueryEscape(filter),
				importer.Options{
					Where: []string{"PriceArea=" + strings.TrimSuffix(n.Zone, "-LU")}, TimeColumn: "TimeUTC", FileTimeZone: "UTC",
					Column: "DayAheadPrice" + n.Currency, Unit: n.Currency + "/MWh",
				}
		},
	},
	"awattar": {
		server: "https://api.awattar.{country}", zones: []string{"AT", "DE-LU"}, currencies: []string{"EUR"},
		request: func(Named) (string, importer.Options) {
			return "/v1/marketdata?start={start_ms}&end={end_ms}", importer.Options{}
		},
	},
	"energy-charts": {
		server: "https://api.energy-charts.info",
		zones: strings.Fields(`AT BE BG CH CZ DE-LU DK1 DK2 EE ES FI FR GR HR HU IT-Calabria IT-Centre-North IT-Centre-South IT-North
			IT-Sardinia IT-Sicily IT-South LT LV ME NL NO1 NO2 NO3 NO4 NO5 PL PT RO RS SE1 SE2 SE3 SE4 SI SK`),
		currencies: []string{"EUR"},
		request: func(n Named) (string, importer.Options) {
			return "/price?bzn=" + n.Zone + "&start={start_s}&end={end_s}", importer.Options{}
		},
	},
	"octopus": {
		server: "https://api.octopus.energy", zones: strings.Fields("A B C D E F G H J K L M N P"), currencies: []string{"GBP"},
		request: func(n Named) (string, importer.Options) {
			product, column := strings.ToUpper(cmp.Or(n.Product, "AGILE-24-10-01")), "value_inc_vat"
			if n.WithoutVAT {
				column = "value_exc_vat"
			}
			return fmt.Sprintf("/v1/products/%s/electricity-tariffs/E-1R-%[1]s-%s/standard-unit-rates/?period_from={start}&period_to={end}&page_size=1500", product, n.Zone),
				importer.Options{Column: column, Unit: "p/kWh"}
		},
	},
}

// areaCodes are the bidding zones' Energy Identification Codes.
var areaCodes = map[string]string{
	"AT": "10YAT-APG------L", "BE": "10YBE----------2", "BG": "10YCA-BULGARIA-R", "CH": "10YCH-SWISSGRIDZ",
	"CZ": "10YCZ-CEPS-----N", "DE-LU": "10Y1001A1001A82H", "DK1": "10YDK-1--------W", "DK2": "10YDK-2--------M",
	"EE": "10Y1001A1001A39I", "ES": "10YES-REE------0", "FI": "10YFI-1--------U", "FR": "10YFR-RTE------C",
	"GR": "10YGR-HTSO-----Y", "HR": "10YHR-HEP------M", "HU": "10YHU-MAVIR----U", "IE-SEM": "10Y1001A1001A59C",
	"IT-Calabria": "10Y1001C--00096J", "IT-Centre-North": "10Y1001A1001A70O", "IT-Centre-South": "10Y1001A1001A71M",
	"IT-North": "10Y1001A1001A73I", "IT-Sardinia": "10Y1001A1001A74G", "IT-Sicily": "10Y1001A1001A75E", "IT-South": "10Y1001A1001A788",
	"LT": "10YLT-1001A0008Q", "LV": "10YLV-1001A00074", "ME": "10YCS-CG-TSO---S", "MK": "10YMK-MEPSO----8",
	"NL": "10YNL----------L", "NO1": "10YNO-1--------2", "NO2": "10YNO-2--------T", "NO3": "10YNO-3--------J",
	"NO4": "10YNO-4--------9", "NO5": "10Y1001A1001A48H", "PL": "10YPL-AREA-----S", "PT": "10YPT-REN------W",
	"RO": "10YRO-TEL------P", "RS": "10YCS-SERBIATSOV", "SE1": "10Y1001A1001A44P", "SE2": "10Y1001A1001A45N",
	"SE3": "10Y1001A1001A46L", "SE4": "10Y1001A1001A47J", "SI": "10YSI-ELES-----O", "SK": "10YSK-SEPS-----K", //nolint:misspell // ELES runs the Slovenian grid
}

var (
	areaCode    = regexp.MustCompile(`^\d\dY[0-9A-Z-]{13}$`)
	productCode = regexp.MustCompile(`^[A-Za-z0-9-]*$`)
	punctuation = regexp.MustCompile(`[^a-z0-9]`)
	// synonyms are other publishers' names for a zone.
	synonyms = map[string]string{"de": "delu", "ger": "delu", "lu": "delu", "tel": "ro", "ie": "iesem", "itnord": "itnorth"}
)

// choose returns the name that is wanted, whatever its letter case and punctuation.
func choose(key, wanted string, names []string) (string, error) {
	plain := func(name string) string { return punctuation.ReplaceAllString(strings.ToLower(name), "") }
	for _, name := range names {
		if plain(name) == cmp.Or(synonyms[plain(wanted)], plain(wanted)) {
			return name, nil
		}
	}
	return "", fmt.Errorf("`%s` must be one of %s, not %q", key, strings.Join(names, ", "), wanted)
}

// Feed returns the feed that n stands for.
func (n Named) Feed() (Feed, error) {
	var err error
	if n.Source, err = choose("source", n.Source, slices.Sorted(maps.Keys(services))); err != nil {
		return Feed{}, err
	}
	service := services[n.Source]
	byCode := n.Source == "entsoe" && areaCode.MatchString(n.Zone) // and so in any currency
	if !byCode {
		n.Zone, err = choose("zone", n.Zone, service.zones)
	}
	if !byCode && !slices.Contains(service.currencies, n.Currency) {
		if n.Scale == 0 {
			err = errors.Join(err, fmt.Errorf("%s has prices in %s, but the site's currency is %s; give a rate of exchange as `scale`",
				n.Source, strings.Join(service.currencies, ", "), n.Currency))
		}
		n.Currency = service.currencies[0]
	}
	if err := cmp.Or(err, n.checkExtras()); err != nil {
		return Feed{}, err
	}
	server := cmp.Or(n.Server, strings.Replace(service.server, "{country}", strings.ToLower(n.Zone[:min(2, len(n.Zone))]), 1))
	path, options := service.request(n)
	options.Scale = n.Scale
	return Feed{Source: importer.Source{URL: strings.TrimRight(server, "/") + path, Options: options}, Quantity: Prices, DayAhead: true}, nil
}

func (n Named) checkExtras() error {
	switch needsToken := n.Source == "entsoe"; {
	case needsToken && n.Token == "":
		return errors.New("entsoe needs `token` or `token_file`")
	case !needsToken && n.Token != "":
		return fmt.Errorf("%s takes no token", n.Source)
	case n.Product != "" && n.Source != "octopus":
		return errors.New("`product` goes only with octopus")
	case !productCode.MatchString(n.Product):
		return fmt.Errorf("`product` must be a code such as AGILE-24-10-01, not %q", n.Product)
	case n.Server != "" && (remote.Template(n.Server).Validate() != nil || strings.ContainsAny(n.Server, "?#")):
		return errors.New("`server` must be an address such as https://proxy.example, without a query")
	}
	return nil
}
