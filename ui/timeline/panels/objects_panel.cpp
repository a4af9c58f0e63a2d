#include "ui/timeline/panels/objects_panel.h"

#include "base/text.h"
#include "ui/timeline/core/qt_text.h"
#include "ui/timeline/core/search.h"

namespace vkreel::timeline {
namespace {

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
