#include "replay/addresses/value_graph.h"

#include <set>
#include <utility>

namespace vkreel::addresses {

ValueGraph::Nodes ValueGraph::add(size_t count) {
  const Nodes added{static_cast<Node>(nodes_.size()),
                    static_cast<uint32_t>(spend(4 * count) ? count : 0)};
  nodes_.resize(nodes_.size() + added.count);
  return added;
}

void ValueGraph::flow(Nodes from, Nodes to, const StridedOffsets& added) {
  const bool is_paired = from.count == to.count;
  for (uint32_t i = 0; i < from.count && spend(is_paired ? 1 : to.count + 1); ++i) {
    const Nodes targets = is_paired ? to.part(i, 1) : to;
    for (uint32_t j = 0; j < targets.count; ++j) {
      nodes_[from.first + i].next.emplace_back(targets.first + j, added);
    }
  }
}

void ValueGraph::add_access(const PointerUse::Access& access, Nodes base, Node node) {
  if (!spend(4)) {
    return;
  }
  const auto [entry, is_new] = known_.try_emplace(
      {access.root, access.offsets, access.size, access.is_store, base.count > 0 ? base.first : 0},
      use_.accesses.size());
  if (is_new) {
    use_.accesses.push_back(access);
    loaded_into_.emplace_back();
    if (base.count > 0) {
      nodes_[base.first].base_of.push_back(entry->second);
    }
  }
  if (access.is_store) {
    nodes_[node].stored_by.push_back(entry->second);
  } else {
    loaded_into_[entry->second].push_back(node);
  }
}

void ValueGraph::follow(uint32_t load) {
  std::map<Node, StridedOffsets> reached;
  std::vector<Node> open = loaded_into_[load];
  for (const Node node : open) {
    reached[node] = {};
  }
  while (!open.empty() && spend(nodes_[open.back()].next.size() + 1)) {
    const Node node = open.back();
    open.pop_back();
    for (const auto& [next, added] : nodes_[node].next) {
      const StridedOffsets sum = reached[node] + added;
      const auto [entry, is_new] = reached.try_emplace(next, sum);
      if (const StridedOffsets both = entry->second.joined(sum); is_new || both != entry->second) {
        entry->second = both;
        open.push_back(next);
      }
    }
  }
  PointerUse::Access& access = use_.accesses[load];
  std::map<uint32_t, bool> stores;
  for (const auto& [node, added] : reached) {
    Vertex& vertex = nodes_[node];
    access.makes_pointer |= vertex.is_pointer;
    access.makes_structure |= vertex.is_structure;
    if (!spend(vertex.base_of.size() + vertex.stored_by.size() + 1)) {
      return;
    }
    for (const uint32_t next : vertex.base_of) {
      access.base_of.emplace_back(next, added);
    }
    for (const uint32_t store : vertex.stored_by) {
      stores[store] |= added != StridedOffsets{};
    }
    if (!vertex.compared_with.empty()) {
      vertex.loads.push_back(load);
    }
  }
  access.stored_by.assign(stores.begin(), stores.end());
}

void ValueGraph::compare(Nodes left, Nodes right) {
  for (uint32_t i = 0; i < std::min(left.count, right.count) && spend(2); ++i) {
    nodes_[left.first + i].compared_with.push_back(right.first + i);
    nodes_[right.first + i].compared_with.push_back(left.first + i);
  }
}

// A pointer to an array's end is never followed, but must be translated like the pointer that it is
// compared with.
void ValueGraph::spread_over_comparisons() {
  const auto is_pointer = [this](uint32_t load) { return use_.accesses[load].makes_pointer; };
  for (bool has_spread = true; std::exchange(has_spread, false) && spend(nodes_.size() / 8);) {
    for (const Vertex& vertex : nodes_) {
      if (!spend(vertex.loads.size()) || std::ranges::none_of(vertex.loads, is_pointer)) {
        continue;
      }
      for (const Node other : vertex.compared_with) {
        for (size_t i = 0; i < nodes_[other].loads.size() && spend(1); ++i) {
          has_spread |= !std::exchange(use_.accesses[nodes_[other].loads[i]].makes_pointer, true);
        }
      }
    }
  }
}

PointerUse ValueGraph::solve() && {
  for (uint32_t i = 0; i < use_.accesses.size(); ++i) {
    follow(i);
  }
  spread_over_comparisons();
  std::vector<bool> matters(use_.accesses.size());
  for (uint32_t i = 0; i < use_.accesses.size(); ++i) {
    const PointerUse::Access& access = use_.accesses[i];
    matters[i] =
        matters[i] || access.makes_pointer || access.makes_structure || !access.stored_by.empty();
    use_.copies |= !access.stored_by.empty();
    for (const auto& [store, is_displaced] : access.stored_by) {
      matters[store] = true;
    }
  }
  std::set<PointerUse::Root> roots;
  for (uint32_t i = 0; i < use_.accesses.size(); ++i) {
    PointerUse::Access& access = use_.accesses[i];
    std::erase_if(access.base_of, [&](const auto& next) { return !matters[next.first]; });
    if (access.root.source != PointerUse::Source::Pointer) {
      roots.insert(access.root);
      if (matters[i]) {
        use_.root_accesses.push_back(i);
      }
    }
  }
  use_.roots.assign(roots.begin(), roots.end());
  use_.is_unanalysed = !spend(0);
  return std::move(use_);
}

}  // namespace vkreel::addresses
