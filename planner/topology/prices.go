package topology

import (
	"fmt"
	"math"
	"strconv"
)

type price struct {
	key          string
	value        *float64
	defaultValue float64
}

func (p *Prices) fields() []price {
	return []price{
		{"replica_kg", &p.ReplicaKg, 4.5},
		{"replica_usd", &p.ReplicaUSD, 200_000},
		{"cross_link_metres", &p.CrossLinkMetres, 2},
		{"cable_kg_per_metre", &p.CableKgPerMetre, 0.1},
		{"cable_usd_per_metre", &p.CableUSDPerMetre, 150},
		{"launch_usd_per_kg", &p.LaunchUSDPerKg, 15_000},
	}
}

func readPrices(f field) (p Prices) {
	var keys []string
	for _, price := range p.fields() {
		keys = append(keys, price.key)
	}
	o := f.object(keys...)
	for _, price := range p.fields() {
		*price.value = parseScalar(o.get(price.key), price.defaultValue, "a number such as 4.5", parseAmount)
	}
	return p
}

func parseAmount(text string) (float64, error) {
	x, err := strconv.ParseFloat(text, 64)
	if err != nil || math.IsNaN(x) {
		return 0, fmt.Errorf("%q is not a number; write digits and a point only, as the key gives the unit", text)
	}
	return x, nil
}

func (c *checker) checkPrices() {
	for _, price := range c.Prices.fields() {
		checkRange(c, path("/prices").key(price.key), *price.value, 0, maxPrice, func(x float64) string {
			return fmt.Sprint(x)
		})
	}
}

func pricesJSON(p Prices) (o orderedObject) {
	for _, price := range p.fields() {
		if *price.value != price.defaultValue {
			o = append(o, pair{price.key, *price.value})
		}
	}
	return o
}
