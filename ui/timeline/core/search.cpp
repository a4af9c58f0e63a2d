#include "ui/timeline/core/search.h"

#include <QRegularExpression>

namespace vkreel::timeline {
namespace {

class Word {
 public:
  Word(const history::History& history, QString word) : history_(history), word_(std::move(word)) {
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

}  // namespace

std::vector<uint32_t> find_objects(const history::History& history, const QString& query) {
  std::vector<uint32_t> found(history.objects.size());
  std::iota(found.begin(), found.end(), 0);
  for (const QString& text : query.simplified().split(' ', Qt::SkipEmptyParts)) {
    const Word word(history, text);
    std::erase_if(found, [&](uint32_t index) { return !word.matches(history.objects[index]); });
  }
  return found;
}

ItemRef parse_call_or_frame(const QString& query) {
  static const QRegularExpression pattern(R"(^\s*(call|frame)\s+(\d[\d,]*)\s*$)",
                                          QRegularExpression::CaseInsensitiveOption);
  const QRegularExpressionMatch match = pattern.match(query);
  if (!match.hasMatch()) {
    return {};
  }
  return {match.captured(1).toLower() == "call" ? ItemKind::Call : ItemKind::Frame,
          match.captured(2).remove(',').toULongLong()};
}

}  // namespace vkreel::timeline
