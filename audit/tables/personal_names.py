"""Common personal names, without accents. Those that are also everyday words or well-known places are left out."""

_GIVEN = """
aaron abdul adam ahmed aisha alan albert alberto alejandro alex alexander alexandra ali alice amanda amelia amir amy ana
anders andrea andreas andrew angela anita ann anna anne anthony antonio arjun arthur barbara ben benjamin betty bob
brenda brian bruno carl carla carlos carmen carol caroline catherine charles chloe chris christine christopher claire
claudia cynthia daniel david deborah dennis diana diane diego dmitri donald donna dorothy edward elena elizabeth ella
emily emma eric erik eva eve fatima fernando francesca francesco francisco francois gary george giovanni giulia giuseppe
hannah hans harry hassan heidi helen helga henry hiroshi ian ibrahim ingrid irina isabel isabella ivan jack jacob
jacques james jan jane janet jason javier jean jeffrey jennifer jessica joan joao joe johan john jonathan jorge jose
joseph joshua juan judith julia julie jurgen karen karl kate katherine kathleen kenneth kevin kimberly klaus lars laura
leila liam linda lisa luca lucas lucia lucy luis luke manuel marco margaret maria marie mario marta martha mary matthew
mei melissa mia michael michelle miguel mohamed mohammed monika muhammad mustafa nancy natalia nicholas nicole noah olga
oliver olivia omar oscar pablo pamela paolo patricia patrick paul pedro peter petra philip pierre piotr priya rachel
rahul raj rebecca richard robert roberto ronald rosa ruth ryan sabine sam samantha samuel sandra sara sarah sean sergei
sharon simon sofia sophia sophie stefan stephanie stephen steven susan sven teresa thomas timothy tom ursula wei william
wolfgang yuki yusuf zoe
"""
_FAMILY = """
adams allen alvarez andersen anderson andersson bailey baker becker bernard bianchi campbell carter chen choi clark
clarke cohen collins cooper davies davis diaz doe dubois edwards evans fernandez ferrari ferreira fischer flores garcia
gomez gonzalez gupta hansen harris hernandez hoffmann huang hughes ivanov jackson jansen jensen johansson johnson jones
kelly khan kim kowalski kumar larsen lee lewis li liu lopez martin martinez meyer miller mitchell moore moreau morgan
morris mueller muller murphy nelson nguyen nielsen novak nowak okafor oliveira parker patel pereira perez petrov
phillips ramirez rivera roberts robinson rodriguez rogers rossi russo sanchez santos sato schmidt schneider schulz scott
sharma silva singh smith stewart sullivan suzuki tanaka taylor thompson torres tran turner wagner walker walsh wang
watanabe watson weber williams wilson wong wright wu yang yilmaz zhang zhao
"""
GIVEN_NAMES, SURNAMES = frozenset(_GIVEN.split()), frozenset(_FAMILY.split())
