#include "ui/timeline/panels/objects_panel.h"

#include <QRegularExpression>
#include <numeric>

#include "base/text.h"
#include "ui/timeline/core/qt_text.h"

namespace vkreel::timeline {
namespace {

class SearchWord {
 public:
  SearchWord(const history::History& history, QString word)
      : history_(history), word_(std::move(word)) {
    // The query may have been copied from a finding: VkImage "shadow map" (#17).
    static const QRegularExpression punctuation(R"(^["(]+|[")]+$)");
    word_.remove(punctuation);
    id_ = word_.mid(word_.startsWith('#') ? 1 : 0).toUInt();
    handle_ = word_.startsWith("0x", Qt::CaseInsensitive) ? word_.toULongLong(nullptr, 16) : 0;
    for (const api::HandleInfo& type : api::handles) {
      types_.push_back(is_in(type.name));
    }
  }

  bool matches(const history::ObjectLifetime& life) const {
    const auto type = static_cast<size_t>(life.type);
    return life.id == id_ || starts_handle(life.handle) || (type < types_.size() && types_[type]) ||
           (life.name != 0 && is_in(history_.texts[life.name]));
  }

 private:
  bool is_in(std::string_view text) const {
    return QString::fromUtf8(text).contains(word_, Qt::CaseInsensitive);
  }

  bool starts_handle(uint64_t handle) const {
    while (handle_ != 0 && handle > handle_) {
      handle >>= 4U;
    }
    return handle_ != 0 && handle == handle_;
  }

  const history::History& history_;
  QString word_;
  ObjectId id_;
  uint64_t handle_;
  std::vector<bool> types_;
};

// The indices of the objects that match every word: by part of their name or type, in any case; by
// id, as 17 or #17; or by the start of their handle, as 0x55a1. All of them if there is no word.
std::vector<uint32_t> find_objects(const history::History& history, const QString& query) {
  std::vector<uint32_t> found(history.objects.size());
  std::iota(found.begin(), found.end(), 0);
  for (const QString& text : query.simplified().split(' ', Qt::SkipEmptyParts)) {
    const SearchWord word(history, text);
    std::erase_if(found, [&](uint32_t index) { return !word.matches(history.objects[index]); });
  }
  return found;
}

std::vector<Column> object_columns(const history::History& history) {
  const auto at = [&history](uint32_t i) -> auto& { return history.objects[i]; };
  const auto type = [at](uint32_t i) { return std::string_view(api::name_of(at(i).type)); };
  const auto name = [at, &history](uint32_t i) {
    return std::string_view(history.texts[at(i).name]);
  };
  const auto end = [at](uint32_t i) {
    return at(i).is_leaked             ? QString("leaked")
           : at(i).destroyed == kNever ? QString("never")
                                       : number_text(at(i).destroyed);
  };
  const auto allocator = [at](uint32_t i) {
    return at(i).allocator != 0 ? number_text(at(i).allocator) : QString();
  };
  return {{"Id", 8, [at](uint32_t i) { return '#' + QString::number(at(i).id); },
           by_key([at](uint32_t i) { return at(i).id; }), true},
          {"Type", 21, [type](uint32_t i) { return display_text(type(i)); }, by_key(type)},
          {"Name", 0, [name](uint32_t i) { return display_text(name(i)); }, by_key(name)},
          {"Handle", 16, [at](uint32_t i) { return display_text(hex(at(i).handle)); },
           by_key([at](uint32_t i) { return at(i).handle; })},
          {"Allocator", 9, allocator, by_key([at](uint32_t i) { return at(i).allocator; }), true},
          number_column("Created at call", 13, [at](uint32_t i) { return at(i).created; }),
          {"Ended at call", 12, end,
           by_key([at](uint32_t i) { return std::pair(at(i).destroyed, at(i).is_leaked); }), true},
          number_column("Uses", 8,
                        [at, &history](uint32_t i) { return history.uses_of(at(i)).size(); })};
}

}  // namespace

ObjectsPanel::ObjectsPanel(Navigator& navigator)
    : ListView("Objects", object_columns(navigator.document.history),
               [this, &navigator](uint32_t i) {
                 navigator.go_to({ItemKind::Object, history_.objects[i].id});
               }),
      history_(navigator.document.history) {
  setSortingEnabled(true);
  set_empty_text("No object matches. Search by name, type, handle (0x55a1) or id (#17).");
  list().set_items(find_objects(history_, {}));
  connect(&navigator, &Navigator::selection_changed, this, [this, &navigator] {
    const auto [kind, id] = navigator.selected();
    select_silently(kind == ItemKind::Object ? std::optional(history_.index_of(
                                                   *history_.find(static_cast<ObjectId>(id))))
                                             : std::nullopt);
  });
}

void ObjectsPanel::search(const QString& query) {
  if (std::exchange(query_, query) != query) {
    list().set_items(find_objects(history_, query));
  }
}

}  // namespace vkreel::timeline
