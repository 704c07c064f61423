package importer_test

import "testing"

const links = `link,q_num,rate,t_proc,t_prop
"(0, 1)",8,0.1,2000,50
"(1, 0)",8,0.1,2000,50
"(0, 2)",8,1,2000,0
"(2, 0)",8,1,2000,0
"(1, 3)",8,1,2000,0
"(3, 1)",8,1,2000,0
"(1, 4)",8,1,2000,0
"(4, 1)",8,1,2000,0
`

const streams = `stream,src,dst,size,period,deadline,jitter
7,2,"[3, 4]",200,500000,400000,10000
8,4,[2],1500,1000000,2000000,10000
`

func TestTSNKitKeepsNamesAndUnits(t *testing.T) {
	expect(t, mustImport(t, links, streams),
		"  rate: 1Gbps\n  switch_latency: 2us\n"+`  switches: ["0", "1"]`,
		`{between: ["0", "1"], rate: 100Mbps, propagation: 50ns}`,
		`"2": "0"`, `to: ["3", "4"]`+"\n    bag: 500us\n    max_frame: 200\n    deadline: 400us", "deadline: 2ms",
		"columns left out [1]: q_num", "release [2]: 7, 8", "!jitter:", "!parallel", "!one-way")
	expect(t, mustImport(t, edit(links, "t_proc", "wait")), "taken as 0 [1]: t_proc", "q_num, wait")
	expect(t, mustImport(t, links), `"4": "1"`, "!flows:")
}

func TestSpreadsheetVariantsGiveTheSameTopology(t *testing.T) {
	want := mustImport(t, links, streams).Topology
	semicolons := edit(links, ", ", ", ", ",", ";", "0.1", "0,1", `"`, "")
	for form, pair := range map[string][2]string{
		"other order":     {streams, links},
		"older header":    {links, edit(streams, "stream", "id")},
		"semicolons":      {"sep=;\n" + semicolons, edit(streams, ", ", ", ", ",", ";")},
		"tabs":            {edit(links, ", ", ", ", ",", "\t"), streams},
		"Windows":         {"\ufeff" + edit(links, "\n", "\r\n"), edit(streams, "\n", "\r\n")},
		"title":           {"Our \"ring\",,,,\n\n" + links, streams},
		"empty rows":      {edit(links, "\n", "\n,,,,\n\n"), edit(streams, "\n", ",,\n")},
		"header's case":   {links, edit(streams, "stream,src", `"Stream", SRC `)},
		"header in words": {edit(links, "t_proc", "T Proc", "t_prop", "t-prop"), streams},
		"pandas":          {links, "," + edit(streams, "7,2,", "0,7,2.0,", "8,4", "1,8,4", "500000", "5.0E+05")},
		"header, again":   {links + "link,q_num,rate,t_proc,t_prop\n", streams},
		"bare, unquoted":  {links, edit(streams, "[2]", "2")},
	} {
		expectSame(t, form, mustImport(t, pair[0], pair[1]).Topology, want)
	}
}

func TestNamesInTablesSurviveTheirEncoding(t *testing.T) {
	for _, name := range []string{"vidéo 2", "vide\u0301o 2", "vid\xe9o 2"} {
		expect(t, mustImport(t, links, edit(streams, "7,2,", name+",2,")), "name: vidéo 2")
	}
}

func TestTSNKitValuesAreApproximatedConservatively(t *testing.T) {
	expect(t, mustImport(t, edit(links, `(1, 0)",8,0.1,2000,50`, `(1, 0)",8,0.01,3000,70`)),
		"rate: 10Mbps, propagation: 70ns", "switch_latency: 3us", "directions differ")
	expect(t, mustImport(t, edit(links, `(2, 0)",8,1,2000,0`, `(2, 0)",8,1,2000,30`)), "switch_latency: 2us",
		`"2": {at: "0", propagation: 30ns}`)
	expect(t, mustImport(t, links, edit(streams, ",200,", ",3019,")), "bag: 166.666us", "jitter: 333.332us",
		"burst of full frames")
}

func TestCSVErrorsGiveLineAndColumn(t *testing.T) {
	for _, c := range [][4]string{
		{edit(links, `"(0, 2)"`, "(0, 2)"), streams, "a:4:1", "put quotes"},
		{edit(links, "(0, 2)", "(0, 2, 3)"), streams, "a:4:1", "joins two"},
		{"Title\n" + edit(links, `(0, 2)",8,1`, `(0, 2)",8,fast`), streams, "a:5:12", "not a number"},
		{edit(links, "rate", "speed"), streams, "a:1:1", `no column "rate"`},
		{edit(links, "q_num", "rate"), streams, "a:1:1", "twice"},
		{links, edit(streams, "[2]", "[9]"), "b:3:5", `no device "9"`},
		{links, edit(streams, "8,4", "8,1"), "b:3:3", "is a switch"},
		{links, edit(streams, ",1500,", ",,"), "b:3:9", "has no size"},
		{links, edit(streams, "500000,400000", `"500,000",400000`), "b:2:18", "decimals or thousands"},
		{links, edit(streams, ", ", ", ", ",", ";", "1500", "1.500"), "b:3:9", "decimals or thousands"},
		{links, edit(streams, `4]"`, "4]"), "b:2:1", "not valid CSV"},
		{links, links, "a and b", "both hold tsnkit's links"},
	} {
		expectError(t, c[2], c[3], c[0], c[1])
	}
	expectError(t, "a holds", "also give the file of links", streams)
}

func TestTSNKitLinksWithOneQueueAreFIFO(t *testing.T) {
	expect(t, mustImport(t, edit(links, `",8,`, `",1,`), streams), "queueing: fifo", "!q_num")
	expect(t, mustImport(t, edit(links, `1)",8,`, `1)",1,`), streams), "!queueing", "q_num")
}
