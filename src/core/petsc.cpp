#include "core/petsc.hpp"

#include <map>
#include <string_view>

namespace krymor {
namespace {

// PETSc's own state is global and single-threaded, and so is this.
struct Registry {
  PetscClassId class_id = 0;
  std::map<std::string_view, PetscLogEvent> events;
  std::string last_error;
};

Registry& registry() {
  static Registry instance;
  return instance;
}

PetscErrorCode forget_events() {
  registry() = {};
  return PetscErrorCode{};
}

PetscErrorCode keep_message(MPI_Comm /*comm*/, int /*line*/, const char* function,
                            const char* /*file*/, PetscErrorCode code, PetscErrorType type,
                            const char* message, void* /*context*/) {
  if (type == PETSC_ERROR_INITIAL && message != nullptr) {
    registry().last_error = std::string(message) + " (in " + function + ")";
  }
  return code;
}

PetscLogEvent event_id(const char* name) {
  Registry& known = registry();
  if (known.events.empty()) {
    check(PetscClassIdRegister("krymor", &known.class_id));
    check(PetscRegisterFinalize(forget_events));
  }
  const auto [entry, is_new] = known.events.try_emplace(name, 0);
  if (is_new) check(PetscLogEventRegister(name, known.class_id, &entry->second));
  return entry->second;
}

}  // namespace

std::string petsc_message(PetscErrorCode code) {
  std::string message = std::exchange(registry().last_error, {});
  if (message.empty()) {
    const char* generic = nullptr;
    static_cast<void>(PetscErrorMessage(code, &generic, nullptr));
    message = generic != nullptr ? generic : "error code " + std::to_string(code);
  }
  return "PETSc: " + message;
}

QuietErrors::QuietErrors() {
  if (!PetscInitializeCalled) throw InputError("call PetscInitialize before using krymor");
  check(PetscPushErrorHandler(keep_message, nullptr));
}

QuietErrors::~QuietErrors() { static_cast<void>(PetscPopErrorHandler()); }

Event::Event(const char* name) : id_(event_id(name)) {
  check(PetscLogEventBegin(id_, nullptr, nullptr, nullptr, nullptr));
}

Event::~Event() { static_cast<void>(PetscLogEventEnd(id_, nullptr, nullptr, nullptr, nullptr)); }

}  // namespace krymor
