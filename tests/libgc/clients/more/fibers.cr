# Fibres that pass trees and tables through a channel, and files that only their finalisers close.
class Tree
  def initialize(@left : Tree?, @right : Tree?, @label : String)
  end

  def self.grow(depth : Int32, seed : Int32) : Tree
    return new(nil, nil, seed.to_s) if depth == 0
    new(grow(depth - 1, seed + 1), grow(depth - 1, seed + depth), "")
  end

  def total : Int64
    @label.size.to_i64 + (@left.try(&.total) || 0) + (@right.try(&.total) || 0)
  end
end

{% unless flag?(:preview_mt) %}
  puts (1..50_000).count { File.new("/dev/null").fd > 0 }
{% end %}

WORKERS = 16
ROUNDS  = 40

old = Tree.grow(17, 1)
results = Channel({Tree, Hash(String, Int32)}).new(4)
WORKERS.times do |worker|
  spawn do
    # Between rounds, only this fibre's sleeping stack holds the tree.
    mine = Tree.grow(10, worker)
    ROUNDS.times do |round|
      table = (0...1500).to_h { |i| {"straw-#{i * worker + round}-#{i}", i} }
      results.send({round.even? ? mine : Tree.grow(12, round), table})
      Fiber.yield
    end
  end
end

leaves = keys = 0_i64
(WORKERS * ROUNDS).times do
  tree, table = results.receive
  leaves += tree.total
  keys += table.sum { |key, value| key.size + value }
end
puts leaves, keys, old.total
