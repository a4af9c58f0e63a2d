// Maps object ids to pointers or indices, like a page table. Every handle of every call is looked
// up here, so a hash table is too slow. Ids count up, so the live ones share few pages; an empty
// page is freed.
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
  // Null or zero if the id is absent.
  [[gnu::always_inline]] const Entry& operator[](ObjectId id) const {
    const Directory* directory =
        id / kDirectoryIds < directories_.size() ? directories_[id / kDirectoryIds].get() : nullptr;
    const Page* page =
        directory != nullptr ? directory->pages[id % kDirectoryIds / kPageIds].get() : nullptr;
    return page != nullptr ? page->entries[id % kPageIds] : none_;
  }

  // The id must be absent.
  void insert(ObjectId id, Entry entry) {
    if (id / kDirectoryIds >= directories_.size()) {
      directories_.resize(id / kDirectoryIds + 1);
    }
    Directory& directory = get_or_create(directories_[id / kDirectoryIds]);
    Page& page = get_or_create(directory.pages[id % kDirectoryIds / kPageIds]);
    page.entries[id % kPageIds] = std::move(entry);
    ++page.used;
    ++directory.used;
  }

  // The id must be present.
  Entry take(ObjectId id) {
    std::unique_ptr<Directory>& directory = directories_[id / kDirectoryIds];
    std::unique_ptr<Page>& page = directory->pages[id % kDirectoryIds / kPageIds];
    Entry entry = std::exchange(page->entries[id % kPageIds], {});
    if (--page->used == 0) {
      page.reset();
    }
    // The last directory is kept, or each short-lived object could allocate and free one.
    if (--directory->used == 0 && &directory != &directories_.back()) {
      directory.reset();
    }
    return entry;
  }

  template <typename Visit>
  void for_each(Visit visit) const {
    for (const std::unique_ptr<Directory>& directory : directories_) {
      for (size_t i = 0; directory && i < directory->pages.size(); ++i) {
        for (size_t k = 0; directory->pages[i] && k < kPageIds; ++k) {
          if (const Entry& entry = directory->pages[i]->entries[k]) {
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
  static Part& get_or_create(std::unique_ptr<Part>& part) {
    if (!part) {
      part = std::make_unique<Part>();
    }
    return *part;
  }

  std::vector<std::unique_ptr<Directory>> directories_;
  Entry none_{};
};

}  // namespace vkreel::lifetime
