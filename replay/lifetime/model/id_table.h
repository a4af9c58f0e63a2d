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
    const Directory* book =
        id / kDirectoryIds < directories_.size() ? directories_[id / kDirectoryIds].get() : nullptr;
    const Page* page = book != nullptr ? book->pages[id % kDirectoryIds / kPageIds].get() : nullptr;
    return page != nullptr ? page->entries[id % kPageIds] : none_;
  }

  // The id must be absent.
  void insert(ObjectId id, Entry entry) {
    if (id / kDirectoryIds >= directories_.size()) {
      directories_.resize(id / kDirectoryIds + 1);
    }
    Directory& book = made(directories_[id / kDirectoryIds]);
    Page& page = made(book.pages[id % kDirectoryIds / kPageIds]);
    page.entries[id % kPageIds] = std::move(entry);
    ++page.used;
    ++book.used;
  }

  // The id must be present.
  Entry take(ObjectId id) {
    std::unique_ptr<Directory>& book = directories_[id / kDirectoryIds];
    std::unique_ptr<Page>& page = book->pages[id % kDirectoryIds / kPageIds];
    Entry entry = std::exchange(page->entries[id % kPageIds], {});
    if (--page->used == 0) {
      page.reset();
    }
    // The newest stays, or a lone short-lived object would cost a book each time.
    if (--book->used == 0 && &book != &directories_.back()) {
      book.reset();
    }
    return entry;
  }

  template <typename Visit>
  void for_each(Visit visit) const {
    for (const std::unique_ptr<Directory>& book : directories_) {
      for (size_t i = 0; book && i < book->pages.size(); ++i) {
        for (size_t k = 0; book->pages[i] && k < kPageIds; ++k) {
          if (const Entry& entry = book->pages[i]->entries[k]) {
            visit(*entry);
          }
        }
      }
    }
  }

 private:
  static constexpr size_t kPageIds = 64;
  static constexpr size_t kDirectoryIds = 4096 * kPageIds;

  struct Page {
    std::array<Entry, kPageIds> entries{};
    size_t used = 0;
  };
  struct Directory {
    std::array<std::unique_ptr<Page>, kDirectoryIds / kPageIds> pages;
    size_t used = 0;
  };

  template <typename Part>
  static Part& made(std::unique_ptr<Part>& part) {
    if (!part) {
      part = std::make_unique<Part>();
    }
    return *part;
  }

  std::vector<std::unique_ptr<Directory>> directories_;
  Entry none_{};
};

}  // namespace vkreel::lifetime
