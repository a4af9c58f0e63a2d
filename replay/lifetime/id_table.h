// Pointers or indices by object id. Ids count up, so those in use share few pages, and a page goes
// once it is empty. Every handle of every call is looked up here, so a hash table is too slow.
#pragma once

#include <array>
#include <memory>
#include <utility>
#include <vector>

#include "trace_format/ids.h"

namespace vkreel::lifetime {

template <typename Entry>
class IdTable {
 public:
  // Null or zero if there is none.
  [[gnu::always_inline]] const Entry& operator[](ObjectId id) const {
    const Book* book = id / kBookIds < books_.size() ? books_[id / kBookIds].get() : nullptr;
    const Page* page = book != nullptr ? (*book)[id % kBookIds / kPageIds].get() : nullptr;
    return page != nullptr ? page->entries[id % kPageIds] : none_;
  }

  // The id must be absent.
  void insert(ObjectId id, Entry entry) {
    if (id / kBookIds >= books_.size()) {
      books_.resize(id / kBookIds + 1);
    }
    Page& page = made(made(books_[id / kBookIds])[id % kBookIds / kPageIds]);
    page.entries[id % kPageIds] = std::move(entry);
    ++page.used;
  }

  // The id must be present.
  Entry take(ObjectId id) {
    std::unique_ptr<Page>& page = (*books_[id / kBookIds])[id % kBookIds / kPageIds];
    Entry entry = std::exchange(page->entries[id % kPageIds], {});
    if (--page->used == 0) {
      page.reset();
    }
    return entry;
  }

  template <typename Visit>
  void for_each(Visit visit) const {
    for (const std::unique_ptr<Book>& book : books_) {
      for (size_t i = 0; book && i < book->size(); ++i) {
        for (size_t k = 0; (*book)[i] && k < kPageIds; ++k) {
          if (const Entry& entry = (*book)[i]->entries[k]) {
            visit(*entry);
          }
        }
      }
    }
  }

 private:
  static constexpr size_t kPageIds = 64;
  static constexpr size_t kBookIds = 4096 * kPageIds;

  struct Page {
    std::array<Entry, kPageIds> entries{};
    size_t used = 0;
  };
  using Book = std::array<std::unique_ptr<Page>, kBookIds / kPageIds>;

  template <typename Part>
  static Part& made(std::unique_ptr<Part>& part) {
    if (!part) {
      part = std::make_unique<Part>();
    }
    return *part;
  }

  std::vector<std::unique_ptr<Book>> books_;
  Entry none_{};
};

}  // namespace vkreel::lifetime
