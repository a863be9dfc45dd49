-- The script for wrk. Its arguments are a route, a file of percent-encoded queries, and a seed if
-- every query should end in a word that no earlier one had.
local requests, urls, count, has_new_words = {}, {}, 0, false

function init(arguments)
  for query in io.lines(arguments[2]) do
    urls[#urls + 1] = arguments[1] .. "?q=" .. query
    requests[#urls] = wrk.format("GET", urls[#urls])
  end
  if arguments[3] then
    has_new_words = true
    math.randomseed(tonumber(arguments[3]))
  end
end

function request()
  count = count % #urls + 1
  if not has_new_words then
    return requests[count]
  end
  local letters = {}
  for place = 1, math.random(8, 12) do
    letters[place] = string.char(math.random(97, 122))
  end
  return wrk.format("GET", urls[count] .. "+" .. table.concat(letters))
end

function done(summary, latency)
  local errors = summary.errors
  local lost = errors.connect + errors.read + errors.write + errors.status + errors.timeout
  print(string.format(
    "%d %d %d %d %d %d", summary.requests, lost, summary.duration,
    latency:percentile(50), latency:percentile(99), latency.max))
end
