-- A Wireshark dissector for xtplan's frames, and for the virtual links of other
-- equipment. It is a post-dissector, because the id is in the Ethernet header, and the
-- sequence number lies beyond the IP packet.

local xtplan = Proto("xtplan", "xtplan virtual link")

local fields = {
	vl = ProtoField.uint16("xtplan.vl", "Virtual link"),
	channel = ProtoField.string("xtplan.channel", "Channel"),
	bank = ProtoField.uint8("xtplan.bank", "Bank of ids"),
	plane = ProtoField.string("xtplan.plane", "Sent on plane"),
	node = ProtoField.uint16("xtplan.node", "Sender's number"),
	stamp = ProtoField.uint64("xtplan.stamp", "Stamp (ns of TAI)"),
	round = ProtoField.uint8("xtplan.round", "Round"),
	fragment = ProtoField.uint16("xtplan.fragment", "Fragment"),
	cycle = ProtoField.uint32("xtplan.cycle", "Cycle"),
	total = ProtoField.uint32("xtplan.total", "Length of the message"),
	data = ProtoField.bytes("xtplan.data", "Data"),
	number = ProtoField.uint64("xtplan.number", "Number in the flow"),
	sequence = ProtoField.uint8("xtplan.sequence", "Sequence number"),
	verdict = ProtoField.string("xtplan.verdict", "Switch's verdict"),
}
xtplan.fields = fields

-- By id: the name of its channel, and its bank. "xtplan dissector --plan" fills this table in.
local channels = {}

local encapsulation = Field.new("frame.encap_type")
local comment = Field.new("frame.comment")

local ETHERNET, PORT, VERSION, FLOW_MARK = 1, 22612, 1, 0xf1

local function verdict()
	for _, text in ipairs({ comment() }) do
		local word = tostring(text.value):match("^verdict=(.+)")
		if word then
			return word
		end
	end
end

local function is_udp(frame)
	return frame:len() >= 42 and frame(12, 2):uint() == 0x0800 and frame(14, 1):uint() == 0x45 and frame(23, 1):uint() == 17
end

-- Decodes the payload. The captured bytes end at the offset stop.
local function add_payload(frame, stop, tree, info)
	tree:add(fields.node, frame(9, 2))
	if stop >= 62 and frame(50, 1):uint() == VERSION then
		tree:add(fields.stamp, frame(42, 8))
		tree:add(fields.round, frame(51, 1))
		tree:add(fields.fragment, frame(52, 2))
		tree:add(fields.cycle, frame(54, 4))
		tree:add(fields.total, frame(58, 4))
		if stop > 62 then
			tree:add(fields.data, frame(62, stop - 62))
		end
		table.insert(info, string.format("cycle %.0f, round %d, fragment %d", frame(54, 4):uint(), frame(51, 1):uint(), frame(52, 2):uint()))
	elseif stop >= 59 and frame(50, 1):uint() == FLOW_MARK then
		tree:add(fields.stamp, frame(42, 8))
		tree:add(fields.number, frame(51, 8))
		table.insert(info, "flow frame " .. tostring(frame(51, 8):uint64()))
	end
end

local function add_link(frame, tree, info)
	tree:add(fields.vl, frame(4, 2))
	table.insert(info, "vl " .. frame(4, 2):uint())
	local channel = channels[frame(4, 2):uint()]
	if channel then
		tree:add(fields.channel, channel[1]):set_generated()
		tree:add(fields.bank, channel[2]):set_generated()
		table.insert(info, channel[1])
	end
	local plane = frame(11, 1):bitfield(0, 3)
	if plane > 0 then
		tree:add(fields.plane, frame(11, 1), string.char(64 + plane))
		table.insert(info, "plane " .. string.char(64 + plane))
	end
	if not is_udp(frame) then
		return
	end
	local stop = 14 + frame(16, 2):uint()
	if frame(36, 2):uint() == PORT then
		add_payload(frame, math.min(stop, frame:len()), tree, info)
	end
	if stop < frame:len() and frame:len() == frame:reported_len() then
		local last = frame(frame:len() - 1, 1)
		tree:add(fields.sequence, last)
		table.insert(info, "sequence " .. last:uint())
	end
end

function xtplan.dissector(frame, pinfo, root)
	local kind, judged = encapsulation(), verdict()
	local is_link = kind and kind.value == ETHERNET and frame:len() >= 14 and frame(0, 4):uint() == 0x03000000
	if not is_link and not judged then
		return
	end
	local tree, info = root:add(xtplan, frame()), {}
	if is_link then
		add_link(frame, tree, info)
	end
	if judged then
		tree:add(fields.verdict, judged):set_generated()
		table.insert(info, judged)
	end
	local summary = table.concat(info, ", ")
	tree:append_text(": " .. summary)
	if is_link then
		pinfo.cols.protocol = "xtplan"
		pinfo.cols.info = summary
	end
end

register_postdissector(xtplan)
